"""Why a figure is missing."""

from enum import StrEnum

from pydantic import ConfigDict, Field, model_validator

from ddbudget.domain.record import Record


class Availability(StrEnum):
    """Whether waiting will bring the figure."""

    NOT_PUBLISHED = "young"
    """Datadog has yet to publish the month's first figures."""
    UNFETCHED = "unfetched"
    """No fetch has brought them. The next may."""
    UNAVAILABLE = "lasting"
    """Waiting will not help."""


class Missing(StrEnum):
    """What is missing. Where `NoData.subject` says of what, its meaning is given here."""

    DATASET = "dataset"
    """The subject is one of Datadog's datasets, such as `cost` or `usage attribution`."""
    ACCESS = "access"
    """Datadog refuses the request. The subject is the dataset."""
    TAG_KEY = "tag_key"
    """Datadog does not attribute by a tag key. The subject is the key, if only one is meant."""
    USAGE_BY_TAG = "usage_by_tag"
    """The subject lists the products that Datadog does not split by tag."""
    READABLE_SNAPSHOT = "readable_snapshot"
    PAST_SPEND = "past_spend"
    """An `auto` amount has no closed month with spend."""
    WHOLE_MONTH = "whole_month"
    """An `auto` amount has only the month in which spend began."""
    PLANNED_AMOUNT = "planned_amount"
    RATE = "rate"
    """The subject is the currency that the company file has no rate for."""
    COMPANY = "company"
    """The stack's copy of the company file is damaged."""
    UNRECORDED = "unrecorded"
    """In results that were stored before causes were."""


class NoData(Record):
    """A figure that we cannot give. An alias is a field's stored name."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    availability: Availability = Field(alias="cause")
    missing: Missing
    subject: str = ""
    """Never a month or a message: if the subject changes, the problem is announced again."""
    reason: str
    """The explanation for people. It may be reworded freely."""

    @property
    def cause(self) -> tuple[str, str, str]:
        """What tells one problem from another."""
        return self.availability.value, self.missing.value, self.subject

    @property
    def may_be_recovered(self) -> bool:
        """Whether the lack is on our side, so that a fetch or a mended snapshot could end it."""
        unfetched = self.availability is Availability.UNFETCHED
        return unfetched or self.missing is Missing.READABLE_SNAPSHOT

    @model_validator(mode="before")
    @classmethod
    def _open_older_results(cls, fields: object) -> object:
        return {"missing": Missing.UNRECORDED} | fields if isinstance(fields, dict) else fields
