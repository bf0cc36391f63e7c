"""Slack's credentials, every format's webhooks, and the proof that a request comes from Slack."""

import hashlib
import hmac
from datetime import datetime
from typing import Annotated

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


class Webhook(Record):
    model_config = ConfigDict(extra="forbid")

    url: SecretStr
    format: str = "slack"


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
