"""To 10 December, payments has cost $1,469 and search $900."""

from pathlib import Path

import boto3

from ddbudget.domain.spend.company import Company
from ddbudget.store.company import company_item

TAGS = {
    "department": {"from": "team", "values": {"data": ["etl"]}},
    "centre": {"from": "team", "values": {"all": ["*"]}},
}
UNFITTED = "a team that no entry of department fits: payments $1,469, search $900."


def test_the_values_that_no_entry_fits_are_listed_costliest_first(ddbudget, datadog):
    Path("company.yaml").write_text(Company(derived_tags=TAGS).model_dump_json(exclude_none=True))

    said = ddbudget("doctor", env=datadog.environment).said

    assert UNFITTED in said
    assert "by team, service, env. The company file derives department, centre." in said
    assert "Every team with cost has a centre." in said


def test_a_stack_is_examined_with_its_own_company(ddbudget, stack):
    table = boto3.resource("dynamodb").Table(stack.outputs["BudgetsTableName"])
    table.put_item(Item=company_item(Company(derived_tags=TAGS)))
    stack.run_day()

    assert UNFITTED in ddbudget("doctor", "--stack", "ddbudget").said
