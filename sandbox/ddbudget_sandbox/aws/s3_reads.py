"""Spares moto the S3 reads that it has answered before, which are most of a day's work."""

import copy
from collections.abc import Callable

from ddbudget_sandbox.aws.aws_calls import AwsCall, stream
from ddbudget_sandbox.aws.template import Json

_SUBJECTS = {"GetObject": "Key", "ListObjectsV2": "Prefix"}


class S3Reads:
    """Every call in the process comes through here, so no write can go unseen."""

    def __init__(self) -> None:
        self._replies: dict[tuple[str, str], Json] = {}
        """By the key or prefix that was read, and the whole request."""

    def answer(self, call: AwsCall, send: Callable[[], Json]) -> Json:
        if call.operation not in _SUBJECTS:
            self._forget(call.params["Key"] if call.operation == "PutObject" else None)
            return send()
        request = call.params.get(_SUBJECTS[call.operation], ""), repr(call)
        if request not in self._replies:
            fresh = send()
            body = {"Body": fresh["Body"].read()} if "Body" in fresh else {}
            self._replies[request] = fresh | body
        reply = copy.deepcopy(self._replies[request])
        if "Body" in reply:
            reply["Body"] = stream(reply["Body"])
        return reply

    def _forget(self, key: str | None) -> None:
        """The replies that writing a key could change. Without one, all."""
        self._replies = {
            request: reply
            for request, reply in self._replies.items()
            if key is not None and not key.startswith(request[0])
        }
