"""What a rule returns: the new state, the alerts to send, and the reasons."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState, state_of


@dataclass(frozen=True, slots=True)
class Decision:
    """The state and the alerts are stored in one transaction, so that neither is lost alone."""

    state: AlertState
    alerts: tuple[Alert, ...] = ()
    reasons: tuple[Reason, ...] = ()
    """One for each thing that was considered, in order."""

    def then(self, later: "Decision") -> "Decision":
        """Both together. `later` must have started from this decision's state."""
        return Decision(later.state, self.alerts + later.alerts, self.reasons + later.reasons)


def hold(state: AlertState, reason: Reason) -> Decision:
    """Send nothing."""
    return Decision(state, (), (reason,))


def send(state: AlertState, reason: Reason, alert: Alert, today: date) -> Decision:
    """`state` must record the alert, or the next run will send it again."""
    dated = alert.with_details(replace(alert.details, checked_on=today))
    return Decision(state, (dated.truncated(),), (reason,))


def send_once(state: AlertState, reason: Reason, alert: Alert, today: date) -> Decision:
    """Send the alert and record its id, unless that id has been sent before."""
    if alert.id in state.notices:
        return hold(state, Reason.ALREADY_TOLD)
    return send(state.with_notice(alert.id, today), reason, alert, today)


def changed(decisions: Iterable[Decision], stored: Mapping[str, AlertState]) -> list[Decision]:
    """The decisions that need storing. A quiet budget's does not, and so costs no write."""
    return [each for each in decisions if each.state != state_of(stored, each.state.subject)]


class Decisions:
    """Collects one run's decisions into one for each subject."""

    def __init__(self, stored: Mapping[str, AlertState]) -> None:
        self._stored = stored
        self.by_subject: dict[str, Decision] = {}

    def state(self, subject: str) -> AlertState:
        """As the decisions so far have left it."""
        so_far = self.by_subject.get(subject)
        return so_far.state if so_far else state_of(self._stored, subject)

    def add(self, decision: Decision) -> None:
        subject = decision.state.subject
        so_far = self.by_subject.get(subject)
        self.by_subject[subject] = so_far.then(decision) if so_far else decision
