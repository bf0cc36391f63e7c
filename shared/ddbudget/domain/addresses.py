"""Datadog's sites, and which addresses may be trusted with a secret."""

import re
from ipaddress import ip_address
from urllib.parse import urlsplit

from ddbudget.domain.errors import InputError

DEFAULT_SITE = "datadoghq.com"
SITES = (
    DEFAULT_SITE,
    "us3.datadoghq.com",
    "us5.datadoghq.com",
    "ap1.datadoghq.com",
    "ap2.datadoghq.com",
    "uk1.datadoghq.com",
    "datadoghq.eu",
    "ddog-gov.com",
    "us2.ddog-gov.com",
)


def known_site(text: str) -> str | None:
    """The site in whatever was pasted: `app.datadoghq.eu`, or a whole URL."""
    host = re.split(r"[/?#:]", text.strip().lower().rpartition("://")[2])[0]
    host = re.sub(r"^(app|api|www)\.", "", host).rstrip(".") or DEFAULT_SITE
    return host if host in SITES else None


def parse_site(text: str) -> str:
    site = known_site(text)
    if site is None:
        raise InputError(
            "That is not a Datadog site. Set DD_SITE (in the stack, DatadogSite) to one of "
            f"{', '.join(SITES)}."
        )
    return site


def usage_page(site: str) -> str:
    return f"{web_app(site)}/billing/usage"


def web_app(site: str) -> str:
    return f"https://{site}" if site.count(".") > 1 else f"https://app.{site}"


def is_private(url: str) -> bool:
    """Whether what is sent there is safe from onlookers: by TLS, or by staying on this machine.

    A URL with a login or a backslash is refused, as parsers disagree about its host.
    """
    try:
        parts = urlsplit(url)
        if not parts.hostname or "@" in parts.netloc or "\\" in url or parts.port == 0:
            return False
        if parts.scheme == "http":
            return parts.hostname == "localhost" or ip_address(parts.hostname).is_loopback
    except ValueError:
        return False
    return parts.scheme == "https"
