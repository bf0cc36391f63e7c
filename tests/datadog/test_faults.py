"""When Datadog fails, the figure is right or the failure is loud."""

import gzip
from dataclasses import replace
from functools import partial

import pytest

from ddbudget.datadog.transport import Patience
from ddbudget_sandbox.datadog import (
    ONE_A_MINUTE,
    CutOff,
    Drip,
    HtmlPage,
    LoopingCursor,
    Oversized,
    RateLimit,
    Redirect,
    Simulator,
    Stall,
    Status,
)
from ddbudget_sandbox.datadog.api import Reply
from ddbudget_sandbox.datadog.wire import Transmission
from tests.rig import (
    COST_BY_TAG,
    NOVEMBER,
    ON_THE_21ST,
    USAGE,
    ByTag,
    Edited,
    small_account,
)

ONLY_THE_WHOLE = dict.fromkeys(ON_THE_21ST) | {"all": "3760.00"}
PASSING = [
    Status(429, reset=7),
    Status(500),
    Status(503),
    HtmlPage(502),
    HtmlPage(200),
    CutOff(),
    CutOff(disguised=True),
    Edited(lambda body, _: body.clear()),
]


def troubles(report):
    """Small pages and retries use up the requests that a first run would spend on history."""
    return [each for each in report["warnings"] if "history is still loading" not in each]


@pytest.mark.parametrize("fault", PASSING, ids=repr)
def test_a_fault_that_passes_is_retried(rig, fault):
    datadog = rig.serve(page_size=2)
    struck = [
        datadog.inject(fault, "estimated_cost", call=2, times=2),
        datadog.inject(fault, USAGE, page=2, times=2),
    ]
    report = rig.check()
    assert (report.actuals, troubles(report)) == (ON_THE_21ST, [])
    assert [each.struck for each in struck] == [2, 2]


@pytest.mark.parametrize("fault", PASSING, ids=repr)
def test_cost_that_keeps_failing_is_an_error_within_bounds_and_harms_no_snapshot(rig, clock, fault):
    datadog = rig.serve()
    rig.check()
    before = {path: path.read_bytes() for path in rig.snapshots.rglob("*.gz")}
    clock.set("2026-12-22")
    injection = datadog.inject(fault, "estimated_cost", call=2)
    assert "Try again" in rig.failure()
    assert injection.struck <= 6
    assert sum(clock.sleeps) < 60
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("fault", [Stall(), Drip(pause=0.02)], ids=repr)
def test_a_reply_that_never_ends_times_out(rig, monkeypatch, fault):
    hasty = partial(Patience, reply=0.2, attempts=2)
    monkeypatch.setattr("ddbudget.datadog.transport.Patience", hasty)
    rig.serve().inject(fault, "estimated_cost")
    assert "timed out" in rig.failure()


def test_a_server_that_is_not_there_is_named(rig):
    rig.serve()
    with Simulator(small_account()) as gone:
        rig.environment["DD_API_URL"] = gone.url
    assert f"Cannot reach Datadog at {gone.url}" in rig.failure()


@pytest.mark.parametrize("fault", [Status(500), Status(404), Status(403), HtmlPage(200)], ids=repr)
@pytest.mark.parametrize(
    ("path", "what"),
    [
        ("historical_cost", "final cost"),
        ("projected_cost", "projected cost"),
        ("billable-summary", "billable usage"),
        ("billing_dimension_mapping", "dimension mapping"),
        ("active_billing_dimensions", "active billing dimensions"),
        (COST_BY_TAG, "cost attribution"),
    ],
)
def test_an_optional_endpoint_costs_only_a_warning(rig, path, what, fault):
    rig.serve().inject(fault, path)
    report = rig.check()
    assert report.actuals == ON_THE_21ST
    assert report.warned(f"could not fetch {what}")


def test_a_closed_month_needs_no_estimated_cost(rig):
    rig.serve().inject(Status(500), "estimated_cost")
    assert rig.check(month="2026-11").actuals == NOVEMBER


def test_a_final_month_is_not_passed_off_with_an_old_estimate(rig, clock):
    clock.set("2026-11-20")
    datadog = rig.serve()
    rig.check()
    clock.set("2026-12-17")
    datadog.inject(Status(500), "historical_cost")
    assert "could not fetch final cost for 2026-11" in rig.failure("--month", "2026-11")


def test_failed_usage_leaves_yesterdays_shares_with_a_warning(rig, clock):
    clock.set("2026-12-20")
    datadog = rig.serve(page_size=2)
    rig.check()
    clock.set("2026-12-21")
    datadog.inject(Status(500), USAGE, page=2)
    report = rig.check()
    assert report.actuals == ON_THE_21ST
    assert report.warned("could not fetch usage attribution for 2026-12")


@pytest.mark.parametrize("back_to", [None, 1])
def test_a_cursor_that_loops_is_given_up_at_once(rig, back_to):
    injection = rig.serve(page_size=1).inject(LoopingCursor(back_to), USAGE, page=2)
    report = rig.check()
    assert report.actuals == ONLY_THE_WHOLE
    assert report.warned("loop")
    assert injection.struck <= 2


def test_empty_pages_without_end_are_given_up(rig):
    class Endless:
        def spoil(self, request, answer):
            cursor = f"{request.query.get('next_record_id', '')}x"
            body = {"usage": [], "metadata": {"pagination": {"next_record_id": cursor}}}
            return Transmission.of(Reply(200, body))

    rig.serve().inject(Endless(), USAGE)
    assert rig.check().warned("loop")
    assert len(rig.asked(USAGE)) < 30


@pytest.mark.parametrize("code", [301, 302, 307])
def test_keys_never_follow_a_redirect(rig, code):
    elsewhere = rig.serve()
    rig.serve().inject(Redirect(f"{elsewhere.url}/api/v2/usage/estimated_cost", code))
    assert "redirected" in rig.failure()
    assert elsewhere.requests == []


def test_a_key_that_an_error_echoes_is_not_shown(rig):
    class Echo:
        def spoil(self, request, answer):
            return Transmission.of(Reply.error(403, f"Bad key {request.headers['dd-api-key']}"))

    rig.serve().inject(Echo())
    assert "Bad key [key]" in rig.failure()


@pytest.mark.parametrize("announced", [True, False])
def test_an_oversized_reply_is_refused_without_a_retry(rig, announced):
    injection = rig.serve().inject(Oversized(announced=announced), "estimated_cost", call=2)
    assert "over 64 MiB" in rig.failure()
    assert injection.struck == 1


@pytest.mark.parametrize(
    ("limit", "words"),
    [("paging.MAX_PAGES", "more than 2 pages"), ("row_limit.MAX_ROWS", "than 2 rows")],
)
def test_attribution_past_a_limit_is_refused_and_never_cut_short(rig, monkeypatch, limit, words):
    monkeypatch.setattr(f"ddbudget.datadog.{limit}", 2)
    rig.serve(page_size=1)
    report = rig.check()
    assert report.actuals == ONLY_THE_WHOLE
    assert report.warned(words)


def test_a_compressed_reply_is_read(rig):
    class Gzipped:
        def spoil(self, request, answer):
            sent = Transmission.of(answer(request))
            body = gzip.compress(b"".join(sent.chunks))
            return Transmission(200, [body[:5], body[5:]], len(body), {"Content-Encoding": "gzip"})

    rig.serve().inject(Gzipped())
    assert rig.check().actuals == ON_THE_21ST


def test_pages_follow_without_a_pause_while_the_headers_allow(rig, clock):
    rig.serve(page_size=1)
    rig.check()
    assert clock.sleeps == []


def test_without_headers_each_further_page_waits_five_seconds(rig, clock):
    datadog = rig.serve(page_size=1, rate_limit=None)
    rig.check()
    later_pages = [request for request in datadog.requests if request.page > 1]
    assert [round(seconds) for seconds in clock.sleeps] == [5] * len(later_pages) != []


def test_one_call_a_minute_is_kept_without_a_429(rig):
    datadog = rig.serve(page_size=1, rate_limit=ONE_A_MINUTE)
    assert rig.check().actuals == ON_THE_21ST
    assert {request.status for request in datadog.requests} == {200}


def test_a_429_is_waited_out_for_as_long_as_it_says(rig):
    rig.serve().inject(Status(429, reset=42), "estimated_cost", times=1)
    rig.check()
    first, second, *_ = rig.asked("estimated_cost")
    assert (second.at - first.at).total_seconds() == 42


def test_a_spent_limit_without_a_reset_waits_a_period(rig, clock):
    class NoReset:
        def spoil(self, request, answer):
            headers = {"X-RateLimit-Remaining": "0", "X-RateLimit-Period": "30"}
            return replace(Transmission.of(answer(request)), headers=headers)

    rig.serve(rate_limit=None).inject(NoReset(), "estimated_cost", times=1)
    rig.check()
    assert [round(seconds) for seconds in clock.sleeps] == [30]


def test_a_limit_of_an_hour_is_reported_and_not_waited_for(rig, clock):
    rig.serve(rate_limit=RateLimit(calls=1, seconds=3600))
    assert "for 3600 seconds" in rig.failure()
    assert clock.sleeps == []


@pytest.mark.parametrize("path", [USAGE, COST_BY_TAG])
def test_fields_that_are_refused_by_name_are_asked_for_with_a_star(rig, path):
    class OnlyStar:
        def spoil(self, request, answer):
            named = request.query["fields"] != "*"
            return Transmission.of(Reply.error(400, "Invalid field") if named else answer(request))

    rig.serve().inject(OnlyStar(), path)
    report = rig.check()
    assert (report.actuals, troubles(report)) == (ON_THE_21ST, [])


def test_a_cursor_of_the_wrong_form_is_a_broken_reply(rig):
    broken = Edited(lambda body, _: body["metadata"].update(pagination=["next"]))
    rig.serve().inject(ByTag(broken), USAGE)
    assert rig.check().actuals == ONLY_THE_WHOLE
