"""What a scope leaves out, in words."""

from ddbudget.domain.spend.scope import Scope


def exception_phrase(scope: Scope) -> str:
    """To follow what it covers: ", except env:dev, and products support". Or nothing."""
    if (exclude := scope.exclude) is None:
        return ""
    tags = " with ".join(
        " or ".join(f"{key}:{value}" if value else f"no {key} tag" for value in values)
        for key, values in exclude.tags
    )
    parts = [tags] if tags else []
    parts += [f"products {', '.join(exclude.products)}"] if exclude.products else []
    parts += [f"orgs {', '.join(exclude.orgs)}"] if exclude.orgs else []
    return f", except {', and '.join(parts)}"
