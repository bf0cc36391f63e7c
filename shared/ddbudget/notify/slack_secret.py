"""Slack's credentials, every format's webhooks, and the proof that a request comes from Slack."""

import hashlib
import hmac
import re
from datetime import datetime
from typing import Annotated
from urllib.parse import unquote_to_bytes

from pydantic import (
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from ddbudget.domain.record import Record

SIGNATURE_SECONDS = 300
_LOGIN = re.compile(r"\A(https?://)([^/?#\\]*)@", re.IGNORECASE)
_TEAMS_URL = re.compile(
    r"https://[\w.-]+\.(logic\.azure|api\.powerplatform|webhook\.office)\.com[:/]", re.IGNORECASE
)


class Webhook(Record):
    model_config = ConfigDict(extra="forbid")

    url: SecretStr
    format: str = "slack"

    @property
    def address(self) -> str:
        """The URL without its login. It is still a secret."""
        return _LOGIN.sub(r"\1", self.url.get_secret_value().strip())

    @property
    def login(self) -> tuple[bytes, bytes] | None:
        """The URL's user name and password. As text, requests would take only Latin-1."""
        found = _LOGIN.match(self.url.get_secret_value().strip())
        if not found or not found[2]:
            return None
        user, _, password = found[2].partition(":")
        return unquote_to_bytes(user), unquote_to_bytes(password)

    @property
    def may_be_teams(self) -> bool:
        """Whether it has Slack's format at an address like those of Teams."""
        return self.format == "slack" and bool(_TEAMS_URL.match(self.address))


def _webhook(written: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate({"url": written} if isinstance(written, str) else written)
    except ValidationError:
        return None


class SlackSecret(Record):
    bot_token: SecretStr | None = None
    signing_secret: SecretStr | None = None
    webhooks: dict[str, Annotated[Webhook | None, WrapValidator(_webhook)]] = Field(
        default_factory=dict
    )
    """None for one that is miswritten, which must not stop the others."""

    def signed(self, body: bytes, timestamp: str, signature: str) -> bool:
        if not self.signing_secret:
            return False
        key = self.signing_secret.get_secret_value().encode()
        expected = hmac.new(key, f"v0:{timestamp}:".encode() + body, hashlib.sha256).hexdigest()
        return hmac.compare_digest(f"v0={expected}".encode(), signature.encode(errors="replace"))


def is_recent(timestamp: str, now: datetime) -> bool:
    plausible = timestamp.isascii() and timestamp.isdecimal() and len(timestamp) < 15
    return plausible and abs(now.timestamp() - int(timestamp)) <= SIGNATURE_SECONDS
