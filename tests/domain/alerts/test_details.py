"""Each kind of alert has its own type of details, and keeps them on its way through JSON."""

import json
import subprocess
import sys

import pytest
from pydantic import ValidationError

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import DETAILS_BY_KIND, ProblemDetails
from tests.store.formats import sample, without_padding

REPUBLISH = """
import sys
from ddbudget.domain.alerts.alert import Alert
print(Alert.model_validate_json(sys.stdin.read()).model_dump_json())
"""


def test_every_kind_has_a_type():
    assert set(DETAILS_BY_KIND) == set(Kind)


def test_another_kinds_details_are_refused():
    with pytest.raises(ValidationError, match="ThresholdDetails"):
        Alert(id="id", kind=Kind.OVER, details=ProblemDetails(reason="it has no data"))


@pytest.mark.parametrize("name", ["event", "surge"])
def test_a_function_that_has_just_started_can_publish_an_alert_from_the_outbox(name):
    """Schemas are built on first use, so only a new process shows one that is missing."""
    stored = sample(name)

    run = subprocess.run(
        [sys.executable, "-c", REPUBLISH],
        input=json.dumps(stored),
        capture_output=True,
        text=True,
        check=True,
    )

    assert without_padding(stored)["details"].items() <= json.loads(run.stdout)["details"].items()
