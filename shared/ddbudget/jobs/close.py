"""The check's last step: export the closed months, then announce last month's close.

It runs after every other alert has gone, so that a slow or failing export holds up none of them.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.alerts.details import ExportedFiles
from ddbudget.domain.alerts.notices import closed_id, decide_closed
from ddbudget.domain.alerts.state import ACCOUNT_SUBJECT, AlertState, state_of
from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError
from ddbudget.domain.standing.closing import Closing
from ddbudget.domain.standing.result import Standing
from ddbudget.jobs.export import Exporter
from ddbudget.jobs.load import Loader
from ddbudget.jobs.outbox import dispatch
from ddbudget.jobs.rereading import WATCHED_BILLS
from ddbudget.notify.topics import Topics
from ddbudget.store import kinds
from ddbudget.store.exports import Exports
from ddbudget.store.state import StateTable

LONGEST_WAIT = timedelta(days=1)
"""If exporting kills every run for longer than this, `closed` is sent before the next try."""


@dataclass(frozen=True, slots=True)
class Close:
    loader: Loader
    exports: Exports | None
    state: StateTable
    topics: Topics
    clock: Callable[[], datetime]

    def run(self, closing: Closing | None, final: Standing | None, before: AlertState) -> int:
        """Returns how many alerts were sent. `before` is the account's state as the check began."""
        if not (closing and final) or closed_id(closing.month) in before.notices:
            sent, failures = 0, self._export()
        elif self._has_waited_too_long(closing.month):
            sent = self._announce(closing, final)
            failures = self._export()
        else:
            failures = self._export()
            sent = self._announce(closing, final)
        if failures:
            month = max(failures)
            raise DdbudgetError(
                f"The chargeback for {month} could not be exported. Alerts were sent, and the "
                f"next check will try again: {failures[month]!r}"
            ) from failures[month]
        return sent

    def _has_waited_too_long(self, month: Month) -> bool:
        closed_on = self.loader.snapshots.days(kinds.CLOSING, month)[0]
        return self.loader.now.date() - closed_on > LONGEST_WAIT

    def _export(self) -> dict[Month, Exception]:
        """Each closed month whose bill may still be corrected. Returns the failures."""
        oldest, failures = self.loader.running.shift(-1 - WATCHED_BILLS), {}
        for month in reversed(self.loader.snapshots.months(kinds.CLOSING)):
            try:
                if self.exports and month >= oldest:
                    Exporter(self.loader, self.exports).export(month)
            except Exception as error:  # noqa: BLE001 - it is raised once `closed` has gone
                failures[month] = error
        return failures

    def _announce(self, closing: Closing, final: Standing) -> int:
        account = state_of(self.state.alert_states(), ACCOUNT_SUBJECT)
        today = self.loader.now.date()
        decision = decide_closed(account, closing, final, today, self._files(closing.month))
        return dispatch([decision] if decision.alerts else [], self.state, self.topics, self.clock)

    def _files(self, month: Month) -> ExportedFiles | None:
        if self.exports is None:
            return None
        record = None
        with suppress(BotoCoreError, ClientError):
            record = Exporter(self.loader, self.exports).written(month)
        if record is None:
            return ExportedFiles()
        return ExportedFiles(self.exports.address(month), record.files, record.focus_too_large)
