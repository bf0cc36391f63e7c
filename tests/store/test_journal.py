"""A long fetch's replies are stored in parts, and come back whole or not at all."""

from datetime import UTC, datetime, timedelta

import pytest

from ddbudget.store.blobs import Folder
from ddbudget.store.journal import Journal

NOW = datetime(2026, 12, 12, 9, tzinfo=UTC)
LATER = NOW + timedelta(minutes=15)
REPLIES = {"first": b"one", "second": b"two", "third": b"three"}


@pytest.fixture
def blobs(tmp_path, monkeypatch):
    """Each reply is large enough to be stored at once."""
    monkeypatch.setattr("ddbudget.store.journal.PART_BYTES", 1)
    folder = Folder(tmp_path)
    journal = Journal(folder, "attribution", NOW)
    for request, reply in REPLIES.items():
        journal.add(request, reply)
    return folder


def test_a_later_run_has_every_reply_and_deletes_every_part(blobs):
    assert len(blobs.names("unfinished")) == 3

    journal = Journal(blobs, "attribution", LATER)

    assert (journal.resumed, journal.began, journal.warnings) == (True, NOW, [])
    assert {request: journal.get(request) for request in REPLIES} == REPLIES
    journal.discard()
    assert blobs.names("unfinished") == []


@pytest.mark.parametrize("key", ["attribution", "attribution.1", "attribution.2"])
def test_one_damaged_part_starts_the_fetch_afresh(blobs, key):
    key = f"unfinished/{key}.json.gz"
    blobs.put(key, blobs.get(key)[:-9])

    journal = Journal(blobs, "attribution", LATER)

    assert journal.warnings == [f"{key} is damaged, so the fetch starts afresh."]
    assert (journal.resumed, journal.began, blobs.names("unfinished")) == (False, LATER, [])
    assert [journal.get(request) for request in REPLIES] == [None] * 3


def test_yesterdays_replies_are_not_replayed(blobs):
    tomorrow = NOW + timedelta(days=1)

    journal = Journal(blobs, "attribution", tomorrow)

    assert (journal.resumed, journal.began, journal.get("first")) == (False, tomorrow, None)
    assert (journal.warnings, blobs.names("unfinished")) == ([], [])


def test_a_reply_that_another_run_has_deleted_is_asked_for_again(blobs):
    slower = Journal(blobs, "attribution", LATER)

    Journal(blobs, "attribution", LATER).discard()

    assert slower.get("second") is None
