PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench mutants

run: .venv/installed
	$(BIN)/python -m paper_checks $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest -q $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

mutants: .venv/installed-dev
	$(BIN)/python -m mutants $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
