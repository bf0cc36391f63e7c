"""From a path to budgets."""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget_cli.files.csv_format import parse_csv
from ddbudget_cli.files.currencies import Currencies
from ddbudget_cli.files.document import budgets_in_document, budgets_in_rows
from ddbudget_cli.files.encoding import decode
from ddbudget_cli.files.findings import WHOLE_FILE, Findings
from ddbudget_cli.files.json_format import parse_json
from ddbudget_cli.files.limits import MAX_BYTES, MEGABYTE
from ddbudget_cli.files.yaml_format import parse_yaml

_FORMATS = {".yaml": "yaml", ".yml": "yaml", ".json": "json", ".csv": "csv", ".tsv": "csv"}
_ZIP = b"PK\x03\x04"
_OPEN_DOCUMENT = b"application/vnd.oasis.opendocument"
_OTHER_SPREADSHEETS = (".ods", ".fods", ".numbers", ".xlsb")
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, slots=True)
class BudgetFile:
    budgets: list[Budget]
    warnings: list[str]
    tables_read: list[str]
    """For each table, where its header is and what its columns were taken for."""


def read_budgets(
    path: Path, company: Company | Callable[[], Company] = NO_COMPANY, month: Month | None = None
) -> BudgetFile:
    """Read a file in any format, or raise an `InputError` that lists every fault, one a line.

    `company` must have a rate for each currency: given a `month`, for the period that holds it.
    """
    findings = Findings(str(path))
    currencies = Currencies(company if callable(company) else lambda: company, month, findings)
    with _collector_paused():
        data = file_bytes(path, findings)
        budgets = _budgets(data, path.suffix.lower().strip(), currencies, findings)
    findings.raise_faults()
    if not budgets:
        findings.warn(WHOLE_FILE, "there are no budgets in it")
    return BudgetFile(budgets, findings.warnings, findings.tables_read)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large file is millions of objects that all stay alive: scanning them only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def file_bytes(path: Path, findings: Findings) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        findings.stop(WHOLE_FILE, f"cannot read the file: {error.strerror}")
    if len(data) > MAX_BYTES:
        findings.stop(WHOLE_FILE, f"the file is too large: the limit is {MAX_BYTES // MEGABYTE} MB")
    return data


def _budgets(
    data: bytes, extension: str, currencies: Currencies, findings: Findings
) -> list[Budget]:
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        cause = "this is an .xls file, or has a password: save it as .xlsx without one, or as CSV"
        findings.stop(WHOLE_FILE, cause)
    if data.startswith(_ZIP) and _OPEN_DOCUMENT in data[:100]:
        extension = ".ods"
    if extension in _OTHER_SPREADSHEETS:
        findings.stop(WHOLE_FILE, f"{extension} files are not read: save it as .xlsx or CSV")
    if data.startswith(_ZIP):
        from ddbudget_cli.files.xlsx_format import parse_xlsx  # openpyxl is slow to import.

        return budgets_in_rows(parse_xlsx(data, findings), currencies, findings)
    if data and extension in (".xlsx", ".xlsm"):
        findings.stop(WHOLE_FILE, "this is not an xlsx workbook: if it is text, name it .csv")
    text = decode(data, findings)
    match _FORMATS.get(extension) or _format_of(text):
        case "yaml":
            return budgets_in_document(parse_yaml(text, findings), currencies, findings)
        case "json":
            return budgets_in_document(parse_json(text, findings), currencies, findings)
        case _:
            rows, separator = parse_csv(text, findings)
            return budgets_in_rows(rows, currencies, findings, semicolons=separator == ";")


def _format_of(text: str) -> str:
    """For a file whose name does not say, such as a pipe."""
    if re.match(r'\s*\{\s*"', text):
        return "json"
    return "yaml" if re.search(r"^(budgets|defaults):", text, re.MULTILINE) else "csv"
