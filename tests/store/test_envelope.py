"""A table's columns are parsed apart from the rest, which must change nothing that is read."""

import gzip
import json
from datetime import UTC, datetime

import pytest

from ddbudget.domain.errors import DamagedError, NewerFormatError
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.store import envelope
from ddbudget.store.blobs import Folder

KEY = "usage/2026-12-12.json.gz"
LIKE_JSON = '"columns":{"a":[1]}\\'
TABLE = Breakdown.of(
    {("columns", LIKE_JSON): [0.1, 0, 1e22], ("columns", None): [-2, 1 / 3, 5e-324]},
    keys=["columns"],
    fields=["logs", LIKE_JSON, "é]"],
    org_names={"columns": LIKE_JSON},
)


@pytest.fixture
def blobs(tmp_path):
    folder = Folder(tmp_path)
    envelope.write(folder, KEY, TABLE, datetime(2026, 12, 12, tzinfo=UTC))
    return folder


def edit(blobs, old, new):
    blobs.put(KEY, gzip.compress(gzip.decompress(blobs.get(KEY)).replace(old, new)))


def test_a_table_is_stored_as_pydantic_would_write_it(blobs):
    text = gzip.decompress(blobs.get(KEY)).decode()

    assert text.endswith(f'"data":{TABLE.model_dump_json()}}}')
    stored = json.loads(text)["data"]["columns"]
    assert stored == {"logs": [0.1, -2], LIKE_JSON: [0, 1 / 3], "é]": [1e22, 5e-324]}


@pytest.mark.parametrize("chunk", [1, 7, 10_000])
def test_a_table_comes_back_exactly_even_if_its_names_look_like_json(blobs, monkeypatch, chunk):
    monkeypatch.setattr(envelope, "CHUNK_BYTES", chunk)

    assert envelope.read(blobs, KEY, Breakdown).data == TABLE


def test_a_truncated_table_is_damaged_wherever_it_was_cut(blobs):
    whole = blobs.get(KEY)
    text = gzip.decompress(whole)
    cut_files = [whole[:length] for length in range(len(whole))]
    cut_texts = [gzip.compress(text[:length]) for length in range(len(text))]

    for body in cut_files + cut_texts:
        blobs.put(KEY, body)
        with pytest.raises(DamagedError, match=KEY):
            envelope.read(blobs, KEY, Breakdown)


@pytest.mark.parametrize("column", [b"[0.1,null]", b"[[0.1],[-2.0]]", b'{"0":0.1}', b"7"])
def test_a_column_of_another_shape_is_damage_unless_the_format_is_newer(blobs, column):
    edit(blobs, b"[0.1,-2.0]", column)
    with pytest.raises(DamagedError, match=KEY):
        envelope.read(blobs, KEY, Breakdown)

    edit(blobs, b'"version":1', b'"version":2')
    with pytest.raises(NewerFormatError, match="version 2"):
        envelope.read(blobs, KEY, Breakdown)
