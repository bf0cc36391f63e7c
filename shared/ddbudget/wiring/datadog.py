"""How a function that holds the Datadog keys reaches Datadog."""

from __future__ import annotations

from typing import TYPE_CHECKING

import boto3

from ddbudget.datadog.transport import Address, Keys, Replies, Transport
from ddbudget.wiring import aws
from ddbudget.wiring.secrets import DatadogSecret, read_secret
from ddbudget.wiring.settings import Settings

if TYPE_CHECKING:
    from aws_lambda_powertools.utilities.typing import LambdaContext


class DatadogSettings(Settings):
    datadog_secret_arn: str
    dd_api_url: str | None = None

    def transport(self, context: LambdaContext, journal: Replies | None = None) -> Transport:
        address = Address.of(self.dd_site, self.dd_api_url)
        return Transport(
            address, self._keys, seconds_left=aws.seconds_left(context), journal=journal
        )

    def _keys(self) -> Keys:
        secret = read_secret(boto3.client("secretsmanager"), self.datadog_secret_arn, DatadogSecret)
        return Keys.of(secret.api_key.get_secret_value(), secret.app_key.get_secret_value())
