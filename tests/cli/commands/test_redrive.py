import boto3
import pytest
from botocore.client import BaseClient


def bury(stack, count):
    sqs = boto3.client("sqs")
    for number in range(count):
        sqs.send_message(QueueUrl=stack.outputs["DeadLetterQueueUrl"], MessageBody=str(number))


def lengths(stack):
    return stack.queue_length("DeadLetterQueue"), stack.queue_length("SlackQueue")


def test_an_alert_that_slack_never_took_arrives_once_after_a_redrive(stack, slack, ddbudget):
    ddbudget("run")
    slack.fail(times=1000)
    stack.deliver()
    assert lengths(stack) == (len(stack.alerts), 0)
    slack.recover()

    assert f"Resent {len(stack.alerts)} dead letter" in ddbudget("redrive").said
    stack.deliver()

    assert len([each for each in slack.messages if "search" in each.text]) == 1
    assert "has no dead letters" in ddbudget("redrive").said


def test_no_more_than_the_limit_are_resent(stack, ddbudget):
    bury(stack, 15)

    said = ddbudget("redrive", "--limit", "12").said

    assert "Resent 12 dead letters to the Slack queue. About 3 left." in said
    assert lengths(stack) == (3, 12)


@pytest.mark.parametrize(("call", "resent"), [("SendMessage", 0), ("DeleteMessage", 1)])
def test_an_interrupted_run_loses_nothing(stack, ddbudget, clock, monkeypatch, call, resent):
    bury(stack, 3)
    send = BaseClient._make_api_call

    def interrupt(client, operation, params):
        if operation == call:
            raise KeyboardInterrupt
        return send(client, operation, params)

    with monkeypatch.context() as patch:
        patch.setattr(BaseClient, "_make_api_call", interrupt)
        assert f"Resent {resent} dead letter" in ddbudget("redrive", exits=130).said

    clock.shift(61)
    assert lengths(stack) == (3, resent)
