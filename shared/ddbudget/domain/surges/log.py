"""The stored record of what the watch has seen and said. The daily check reads it."""

from collections.abc import Collection, Iterable
from datetime import datetime
from decimal import Decimal

from ddbudget.domain.calendar import DAY, HOUR
from ddbudget.domain.record import Record
from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.scan import Earlier, Scan
from ddbudget.domain.surges.surge import Origin, Surge

FOLLOW_FOR = 21 * DAY
"""A surge that lasts this long is the new normal level. Its end will not be announced."""
CARRY_FOR = 35 * DAY
"""Each log carries on what ended within this time. So a month's last log has all of that month."""
STALE_AFTER = 12 * HOUR
"""If the watch has not seen a surge for this long, nobody knows whether it goes on."""


class AnnouncedSurge(Record):
    thread: str
    budget: str | None
    since: datetime
    until: datetime | None
    cost: Decimal | None
    """The budget's part of what it has added to the bill. None if that is in doubt."""
    surges: tuple[Surge, ...]
    """The costliest few, as they were announced."""


class SurgeLog(Record):
    excesses: tuple[Excess, ...] = ()
    announced: tuple[AnnouncedSurge, ...] = ()

    def for_forecast(self, now: datetime) -> list[Excess]:
        """Those that are over, and the notable ones that go on. The trend has the rest.

        One that is fading is counted, but not carried on.
        """
        return [
            each.model_copy(update={"rate_if_lasting": 0.0}) if each.is_fading else each
            for each in self.excesses
            if each.is_over or (each.is_notable and now - each.through < STALE_AFTER)
        ]

    def earlier(self, told: Iterable[Surge], now: datetime) -> dict[Origin, Earlier]:
        """Each series' latest surge. Those `told` to be going on stand in for a lost log."""
        found = {each.origin: Earlier(each.since, None, is_notable=True) for each in told}
        for each in sorted(self.excesses, key=lambda each: each.since):
            until = each.through if each.is_over else None
            if each.origin not in found or each.through > found[each.origin].since:
                found[each.origin] = Earlier(each.since, until, each.is_notable)
        return {origin: each for origin, each in found.items() if now - each.since < FOLLOW_FOR}

    def beside(self, scans: Iterable[Scan], now: datetime) -> list[Excess]:
        """The excesses that these scans do not measure afresh."""
        scanned = {each.watched.signal for each in scans}
        return [
            each
            for each in self.excesses
            if each.is_over or (each.origin.signal not in scanned and now - each.since < FOLLOW_FOR)
        ]

    def updated(
        self, excesses: Iterable[Excess], announced: Collection[AnnouncedSurge], now: datetime
    ) -> "SurgeLog":
        by_thread = {(each.thread, each.budget): each for each in (*self.announced, *announced)}
        oldest = now - CARRY_FOR
        return SurgeLog(
            excesses=tuple(each for each in excesses if each.through >= oldest),
            announced=tuple(
                each
                for each in by_thread.values()
                if (each.until or each.since + FOLLOW_FOR) >= oldest
            ),
        )
