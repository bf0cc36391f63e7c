# Each target sets up what it needs in .venv. All it asks of the machine is Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test bench lint format dev

demo: .venv/requirements.installed
	$(BIN)/ddbudget demo

test: dev
	$(BIN)/pytest -n auto $(ARGS)

bench: dev .venv/requirements-bench.installed
	$(BIN)/python -m benchmarks $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

format: dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

dev: .venv/requirements-dev.installed

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ddbudget needs Python 3.11 or later. Name one: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv==0.13.15

# uv takes seconds where pip takes minutes, but only pip reads a mirror from pip.conf.
.venv/%.installed: %.txt requirements.txt shared/requirements.txt pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python -r $< -e '.[demo]' \
		|| $(BIN)/python -m pip install --quiet -r $< -e '.[demo]'
	@touch $@
