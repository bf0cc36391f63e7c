"""An environment in which nothing can reach the user's own AWS, Datadog or Slack."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

ACCOUNT = "123456789012"  # The account that moto plays.
REGION = "us-east-1"

_THEIRS = ("AWS_", "BOTO_", "MOTO_", "TEST_SERVER_", "TEST_PROXY_", "POWERTOOLS_", "DD_", "SLACK_")
_OURS = {
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "testing",
    "AWS_REGION": REGION,
    "AWS_DEFAULT_REGION": REGION,
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "BOTO_CONFIG": os.devnull,
    # Without any proxy variable, Python falls back on the settings of macOS or Windows.
    "no_proxy": "*",
}


def isolated_environment() -> dict[str, str]:
    """The present environment, with fake credentials and no profile, endpoint or proxy."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_THEIRS) and not name.lower().endswith("_proxy")
    }
    return kept | _OURS


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Run with exactly these variables, then put back the former ones."""
    former = dict(os.environ)
    _become(variables)
    try:
        yield
    finally:
        _become(former)


def _become(variables: Mapping[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)
