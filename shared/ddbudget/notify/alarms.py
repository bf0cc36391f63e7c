"""CloudWatch's alarm notifications, which share the Slack queue with our alerts."""

from pydantic import Field

from ddbudget.domain.identity import stable_id
from ddbudget.domain.record import Record
from ddbudget.notify.message import Message, tidy


class Alarm(Record):
    name: str = Field(alias="AlarmName")
    description: str | None = Field(None, alias="AlarmDescription")
    state: str = Field("ALARM", alias="NewStateValue")
    changed_at: str = Field("", alias="StateChangeTime")

    @property
    def id(self) -> str:
        return stable_id("alarm", self.name, self.state, self.changed_at)

    def message(self) -> Message:
        if self.state == "OK":
            return Message("🟢", f"ddbudget alarm cleared: {tidy(self.name, 255)}")
        advice = [tidy(self.description, 1024)] if self.description else []
        return Message("🚨", f"ddbudget alarm: {tidy(self.name, 255)}", advice)
