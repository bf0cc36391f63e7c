"""Starts moto, and creates in it the resources that hold a deployment's data."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import boto3
import botocore.session
from botocore.loaders import Loader
from moto import mock_aws

from ddbudget_sandbox.aws.environment import environment, isolated_environment
from ddbudget_sandbox.aws.template import Deployment, Json

_service_models = cache(Loader)  # Parsing them anew would be most of the cost of each stack.


@contextmanager
def empty_account() -> Iterator[None]:
    """Send every boto3 call in this process to an empty AWS account in memory."""
    with environment(isolated_environment()), mock_aws():
        session = botocore.session.get_session()
        session.register_component("data_loader", _service_models())
        boto3.setup_default_session(botocore_session=session)  # moto restores the former one.
        yield


def create_resources(deployment: Deployment) -> None:
    """Create the tables, bucket, queues and topics. Roles and policies mean nothing to moto."""
    _create_tables(deployment)
    _create_buckets(deployment)
    _create_queues(deployment)
    _create_topics(deployment)


def _create_tables(deployment: Deployment) -> None:
    dynamodb = boto3.client("dynamodb")
    for table in deployment.of_type("AWS::DynamoDB::Table"):
        dynamodb.create_table(
            TableName=table.name,
            BillingMode=table.properties["BillingMode"],
            AttributeDefinitions=table.properties["AttributeDefinitions"],
            KeySchema=table.properties["KeySchema"],
        )
        if expiry := table.properties.get("TimeToLiveSpecification"):
            dynamodb.update_time_to_live(TableName=table.name, TimeToLiveSpecification=expiry)


def _create_buckets(deployment: Deployment) -> None:
    s3 = boto3.client("s3")
    for bucket in deployment.of_type("AWS::S3::Bucket"):
        s3.create_bucket(Bucket=bucket.name)
        s3.put_bucket_versioning(
            Bucket=bucket.name, VersioningConfiguration=bucket.properties["VersioningConfiguration"]
        )


def _create_queues(deployment: Deployment) -> None:
    sqs = boto3.client("sqs")
    queues = deployment.of_type("AWS::SQS::Queue")
    # A dead-letter queue has to exist before the queue that names it.
    for queue in sorted(queues, key=lambda queue: "RedrivePolicy" in queue.properties):
        sqs.create_queue(QueueName=queue.name, Attributes=_attributes(queue.properties))


def _create_topics(deployment: Deployment) -> None:
    sns = boto3.client("sns")
    for topic in deployment.of_type("AWS::SNS::Topic"):
        sns.create_topic(Name=topic.name, Attributes=_attributes(topic.properties))
    for subscription in deployment.of_type("AWS::SNS::Subscription"):
        settings = dict(subscription.properties)
        if settings["Protocol"] == "email":
            continue  # `Mail` plays these.
        sns.subscribe(
            TopicArn=settings.pop("TopicArn"),
            Protocol=settings.pop("Protocol"),
            Endpoint=settings.pop("Endpoint"),
            Attributes=_attributes(settings),
        )


def _attributes(properties: Json) -> dict[Any, str]:
    return {
        name: value if isinstance(value, str) else json.dumps(value)
        for name, value in properties.items()
    }
