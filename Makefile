PYTHON ?= python3
BIN := .venv/bin
# Under PYTHONDONTWRITEBYTECODE, each of the tests' many processes would compile the source again.
PRECOMPILE := -m compileall -q sievelab tests/helpers

.PHONY: run test test-system test-clusters test-processors test-newest test-lowest test-studies lint docs install

run: .venv/installed  ## reproduce Bécu et al.'s tables; pass overrides as ARGS="replicates=50"
	$(BIN)/sievelab run study=two_stage_inference $(ARGS)

test: .venv/installed-test  ## the tests that need only Python
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -q

test-system: .venv/installed-ipss  ## the slow ones, and those that need R or Chromium
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -q -m system

test-clusters: .venv/installed-test  ## real Slurm and Kubernetes, which it installs; needs root
	.ci/install-clusters
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -q -rsfE -m clusters

test-studies: .venv/installed-ipss  ## every bundled study on its full grid, with two replicates
	$(BIN)/pytest --numprocesses 2 -q -m full_grid

test-processors: .venv/installed-test  ## the kernels without AVX-512, without AVX2, and on ARM
	.ci/other-processors

.tools/newest/installed-test: pyproject.toml
	.ci/install-conda newest python pip
	.tools/newest/bin/python -m pip install --quiet --editable ".[test]"
	.tools/newest/bin/python $(PRECOMPILE)
	@touch $@

test-newest: .tools/newest/installed-test  ## `make test` with the newest Python of conda-forge
	.tools/newest/bin/python --version
	.tools/newest/bin/python -m pytest --numprocesses 2 --dist loadgroup -q

test-lowest:  ## the tests of `make test`, with the oldest version of each dependency
	$(PYTHON) -m venv --clear .tools/lowest
	.tools/lowest/bin/pip install --quiet uv
	VIRTUAL_ENV=.tools/lowest .tools/lowest/bin/uv pip install --quiet --compile-bytecode --resolution lowest-direct --editable ".[all]"
	.tools/lowest/bin/pip install --quiet --editable ".[test]"
	.tools/lowest/bin/pytest --numprocesses 2 --dist loadgroup -q

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-test  ## the manual, as site/index.html
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

install: .venv/installed  ## the command, as .venv/bin/sievelab

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sievelab needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[plink,pgen,vcf,xlsx,parquet,igraph]"
	@touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	$(BIN)/python $(PRECOMPILE)
	@touch $@ .venv/installed

.venv/installed-ipss: .venv/installed-test
	$(BIN)/python -m pip install --quiet --editable ".[ipss]"
	@touch $@
