"""The ways in which asking Datadog fails, and what to tell the user."""

import json
import re

from ddbudget.domain.errors import DdbudgetError


class DatadogError(DdbudgetError):
    """Datadog did not give a usable answer."""


class RefusedError(DatadogError):
    """Datadog said no, and would again."""


class BadRequestError(RefusedError):
    """Datadog did not like the parameters. Others may do."""


class MissingPermission(RefusedError):  # noqa: N818
    """The application key may not use an endpoint that only some features need."""

    def __init__(self, message: str, permission: str, *, certain: bool) -> None:
        super().__init__(message)
        self.permission = permission
        self.certain = certain
        """False after a bare "Forbidden", which Datadog also says to keys that are not valid."""


class RequestLimit(DatadogError):  # noqa: N818
    """Our own cap on requests is reached, so one was not sent."""


class UnreachableError(DatadogError):
    """No endpoint would fare better."""


class TooLargeError(DatadogError):
    """A reply that would not fit in memory."""


class OutOfTimeError(Exception):
    """The time allowed ends before the next reply could come. Not a failure of Datadog's."""


def refusal(
    status: int, body: bytes, path: str, site: str, permission: str | None = None
) -> RefusedError:
    """`permission` is what the path needs, unless that is usage_read and billing_read."""
    reason = said(body)
    if "non-parent org" in reason:
        return RefusedError(
            "Datadog refused these keys: they belong to a child organization. "
            "Use the parent organization's."
        )
    if status in (401, 403):
        return _denial(status, reason, path, site, permission)
    if 300 <= status < 400:
        return RefusedError(
            f"Datadog's address redirected {path} ({status}), and keys never follow a redirect. "
            "Check DD_SITE and DD_API_URL."
        )
    advice = " Check DD_SITE and DD_API_URL." if status == 404 else ""
    kind = BadRequestError if status in (400, 414, 422) else RefusedError
    return kind(f"Datadog refused {path} ({status} {reason}).{advice}")


def _denial(status: int, reason: str, path: str, site: str, permission: str | None) -> RefusedError:
    if permission and status == 403 and re.search("permission|scope", reason, re.IGNORECASE):
        message = (
            f"Datadog's application key lacks the permission {permission}. "
            "Add it to the key's scopes, and to its owner's role."
        )
        return MissingPermission(message, permission, certain=True)
    needed = f"permission {permission}" if permission else "permissions usage_read and billing_read"
    message = (
        f"Datadog refused these keys for {path} ({status} {reason}). Check that they are valid, "
        f"that the application key has the {needed}, and that "
        f"your site is {site}: if not, set DD_SITE (in the stack, DatadogSite)."
    )
    if permission and status == 403:
        return MissingPermission(message, permission, certain=False)
    return RefusedError(message)


def said(body: bytes) -> str:
    """The reason that a reply gives, in any of the forms that `errors` takes."""
    try:
        errors = json.loads(body)["errors"]
        errors = errors if isinstance(errors, list) else [errors]
        texts = [e.get("detail") or e.get("title") if isinstance(e, dict) else e for e in errors]
    except (ValueError, LookupError, TypeError):
        return "without a reason"
    return "; ".join(map(str, texts))[:300]
