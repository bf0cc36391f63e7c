import pytest

from ddbudget.domain.errors import InputError
from ddbudget_cli.files import read_budgets


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Save text or bytes under a name, and read it as budgets."""
    monkeypatch.chdir(tmp_path)

    def read(content, name="b.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_budgets(path.relative_to(tmp_path))

    return read


@pytest.fixture
def faults(read):
    """The lines with which a file is refused."""

    def faults(content, name="b.yaml"):
        with pytest.raises(InputError) as refusal:
            read(content, name)
        return str(refusal.value).splitlines()

    return faults
