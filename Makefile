PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LOWEST := .venv-lowest
TEST_TOOLS := grimp|openpyxl|playwright|pyscipopt|pytest|pytest-xdist|xlwt

.PHONY: run test test-all test-lowest lint docs reference bench bench-quick pins

run: $(READY)
	$(BIN)/hubplan run

test: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-all: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal

# The test tools come at their pins, and not from the extra `dev`, which has no lower bounds and would lift ours.
test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python --compile-bytecode --resolution lowest-direct \
		-e ".[dask]" $$(grep -E '^($(TEST_TOOLS))==' requirements.txt)
	$(LOWEST)/bin/pytest -n 2 --dist worksteal -m "not slow" $(TESTS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

# Builds the manual as a site, in site/. A broken link or formula fails the build.
docs: $(READY)
	$(BIN)/mkdocs build --strict

# After a change to a command, a parameter, a column or the Python API.
reference: $(READY)
	$(BIN)/python -m tools.reference

bench: $(READY)
	$(BIN)/python -m benchmarks $(SUITES)

bench-quick: $(READY)
	$(BIN)/python -m benchmarks --quick $(SUITES)

# After a change to the dependencies in pyproject.toml.
pins: $(READY)
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.txt

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hubplan needs Python 3.11 or newer: try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check $$(grep '^uv==' requirements.txt)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e . \
		|| $(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@
