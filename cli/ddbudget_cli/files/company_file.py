"""From a path to a company."""

from pathlib import Path

from pydantic import ValidationError

from ddbudget.domain.spend.company import Company
from ddbudget_cli.files.encoding import decode
from ddbudget_cli.files.findings import WHOLE_FILE, Findings
from ddbudget_cli.files.reading import file_bytes
from ddbudget_cli.files.yaml_format import parse_yaml


def read_company_file(path: Path) -> Company:
    """Read the file, or raise an `InputError` that lists every fault, one a line."""
    findings = Findings(str(path))
    root = parse_yaml(decode(file_bytes(path, findings), findings), findings)
    findings.raise_faults()
    try:
        return Company.model_validate(root or {})
    except ValidationError as error:
        findings.stop(WHOLE_FILE, error.errors()[0]["msg"])
