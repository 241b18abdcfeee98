PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-system test-studies lint install

run: .venv/installed  ## reproduce Bécu et al.'s tables; pass overrides as ARGS="replicates=50"
	$(BIN)/sievelab run study=two_stage_inference $(ARGS)

test: .venv/installed-test  ## the tests that need only Python
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -q

test-system: .venv/installed-test  ## the slow ones, and those that need Slurm or Chromium
	PATH="$$PATH:/usr/sbin" $(BIN)/pytest --numprocesses 2 --dist loadgroup -q -m system

test-studies: .venv/installed-test  ## every bundled study on its full grid, with two replicates
	$(BIN)/pytest --numprocesses 2 -q -m full_grid

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed  ## the command, as .venv/bin/sievelab

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sievelab needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[plink,xlsx,parquet,igraph]"
	@touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	@touch $@ .venv/installed
