"""The local stack remembers S3's replies, which must never show."""

import boto3
import pytest

from ddbudget.store.blobs import Bucket
from ddbudget_sandbox.aws.stack import LocalStack
from ddbudget_sandbox.datadog import Simulator, flat_account


@pytest.fixture
def bucket():
    with Simulator(flat_account([], {})) as datadog, LocalStack(datadog_url=datadog.url) as stack:
        yield Bucket(boto3.client("s3"), stack.outputs["SnapshotBucketName"])


def test_reads_follow_every_write_and_delete(bucket: Bucket):
    def read():
        return bucket.names("a"), bucket.get("a/b")

    assert read() == ([], None)
    bucket.put("a/b", b"first")
    assert read() == read() == (["b"], b"first")
    bucket.put("a/b", b"second")
    bucket.put("a/c/d", b"deeper")
    assert read() == (["b", "c"], b"second")
    bucket.delete("a/b")
    assert read() == (["c"], None)
