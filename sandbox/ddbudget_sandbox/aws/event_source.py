"""Feeds a queue to a function as Lambda's SQS event source does."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import boto3
import time_machine

from ddbudget_sandbox.aws.environment import REGION
from ddbudget_sandbox.aws.function import Invocation
from ddbudget_sandbox.aws.template import Json, Resource


class QueuePoller:
    def __init__(self, queue: Resource, source: Json, run: Callable[[Json], Invocation]) -> None:
        self._queue = queue
        self._source = source
        self._run = run
        self._sqs = boto3.client("sqs")
        self._waited = 0

    def poll(self) -> bool:
        """Offer each waiting message once, and tell whether any has to be offered again."""
        failed: list[Json] = []
        while batch := self._receive_batch():
            with self._after_waiting():
                invocation = self._run({"Records": batch})
            failed_ids = self._failed_ids(batch, invocation)
            for record in batch:
                if record["messageId"] in failed_ids:
                    failed.append(record)
                else:
                    self._sqs.delete_message(
                        QueueUrl=self._queue.ref, ReceiptHandle=record["receiptHandle"]
                    )
        for record in failed:
            self._make_visible(record)
        self._waited = self._waited + self._queue.properties["VisibilityTimeout"] if failed else 0
        return bool(failed)

    def _after_waiting(self) -> AbstractContextManager[object]:
        """Show the handler the time that SQS would have let pass, in which its claims expire."""
        return time_machine.travel(time.time() + self._waited) if self._waited else nullcontext()

    def _receive_batch(self) -> list[Json]:
        batch: list[Json] = []
        while room := self._source["BatchSize"] - len(batch):
            messages = self._sqs.receive_message(
                QueueUrl=self._queue.ref,
                MaxNumberOfMessages=min(room, 10),
                MessageSystemAttributeNames=["All"],
                MessageAttributeNames=["All"],
            ).get("Messages")
            if not messages:
                break
            batch.extend(map(self._record, messages))
        return batch

    def _record(self, message: Any) -> Json:
        return {
            "messageId": message["MessageId"],
            "receiptHandle": message["ReceiptHandle"],
            "body": message["Body"],
            "attributes": message["Attributes"],
            "messageAttributes": {
                name: {"stringValue": value["StringValue"], "dataType": value["DataType"]}
                for name, value in message.get("MessageAttributes", {}).items()
            },
            "md5OfBody": message["MD5OfBody"],
            "eventSource": "aws:sqs",
            "eventSourceARN": self._queue.arn,
            "awsRegion": REGION,
        }

    def _failed_ids(self, batch: list[Json], invocation: Invocation) -> set[str]:
        every_id = {record["messageId"] for record in batch}
        if invocation.error is not None:
            return every_id
        if "ReportBatchItemFailures" not in self._source.get("FunctionResponseTypes", []):
            return set()
        failures = (invocation.response or {}).get("batchItemFailures") or []
        named = {failure.get("itemIdentifier") for failure in failures}
        return named if named <= every_id else every_id  # An unknown id fails the whole batch.

    def _make_visible(self, record: Json) -> None:
        # Backdated, as moto refuses this 12 hours after sending, and hides the message until
        # the clock moves, which a frozen one never does.
        with time_machine.travel(int(record["attributes"]["SentTimestamp"]) / 1000 - 1):
            self._sqs.change_message_visibility(
                QueueUrl=self._queue.ref, ReceiptHandle=record["receiptHandle"], VisibilityTimeout=0
            )
