"""Bytes as editors and spreadsheets save them, turned into text with plain newlines."""

import codecs
import re

from ddbudget_cli.files.findings import WHOLE_FILE, Findings, Place

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")
_ANOTHER_SCRIPT = re.compile(
    rb"[\x80-\x9f\xa1-\xff]{4}"
)  # Latin words have fewer accents in a row.
_SAVE_AS_UTF8 = "save the file as UTF-8"


def decode(data: bytes, findings: Findings, *, may_be_empty: bool = False) -> str:
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        place = Place(data.count(b"\n", 0, error.start) + 1)
        if marked:
            findings.stop(place, f"this is not valid {marked.upper()}: {_SAVE_AS_UTF8}")
        text = _windows_text(data, place, findings)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")  # DOS tools end a file with Ctrl-Z.
    if control := _CONTROL.search(text):
        place = Place(text.count("\n", 0, control.start()) + 1)
        findings.stop(place, f"this is not text: it has the control character {control[0]!r}")
    if not (text.strip() or may_be_empty):
        findings.stop(WHOLE_FILE, "the file is empty")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero beside each Latin letter.
    start = data[:200]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) // 4:
        return "utf-16-be"
    return None


def _windows_text(data: bytes, place: Place, findings: Findings) -> str:
    """Any bytes decode as some code page, so look for signs that this one is wrong."""
    text = data.decode("cp1252", errors="replace")
    if "\ufffd" in text or _ANOTHER_SCRIPT.search(data):
        findings.stop(place, f"this is neither UTF-8 nor Windows-1252: {_SAVE_AS_UTF8}")
    if not data.decode(errors="ignore").isascii():
        findings.stop(place, f"this line is not UTF-8, though other text is: {_SAVE_AS_UTF8}")
    findings.warn(place, f"read as Windows-1252; if letters look wrong, {_SAVE_AS_UTF8}")
    return text
