"""The formats of a webhook. To add one, add a file of its name that defines `FORMAT`."""

from importlib import import_module
from pkgutil import iter_modules

from ddbudget.notify.post import Format


def formats() -> dict[str, Format]:
    names = sorted(module.name for module in iter_modules(__path__))
    return {name: import_module(f"{__name__}.{name}").FORMAT for name in names}
