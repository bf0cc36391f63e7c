"""A function that branches too much to read at once must give its steps names."""

from pathlib import Path

from radon.visitors import ComplexityVisitor

ROOT = Path(__file__).parents[1]
MOST = 12


def test_no_function_has_a_cyclomatic_complexity_over_twelve():
    too_complex = []
    for folder in ("shared", "cli", "sandbox", "functions", "benchmarks"):
        for path in (ROOT / folder).rglob("*.py"):
            found = ComplexityVisitor.from_code(path.read_text(encoding="utf-8"))
            methods = [method for each in found.classes for method in each.methods]
            too_complex += [
                f"{path.name}: {each.name}"
                for each in (*found.functions, *methods)
                if each.complexity > MOST
            ]

    assert too_complex == []
