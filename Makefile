PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
UV_PIP := $(BIN)/uv pip install --quiet --python $(BIN)/python
PYTEST := $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

# Tests start many processes. Without stored bytecode, each would compile every module that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run dev test pytest check coverage lint bytecode programs clients lock

# make run ARGS="--port 9000"
run: .venv/installed
	@exec $(BIN)/memoryui serve $(ARGS)

# Serves from .dev-data, and starts the web server and the worker again whenever a file changes.
dev: .venv/installed-dev
	@exec $(BIN)/python -m scripts.dev $(ARGS)

# make test ARGS="-k lifecycle"
test: .venv/installed-dev
	@$(MAKE) --no-print-directory -j 4 lint clients pytest

# It does not wait for `clients`: a test that needs one of them waits for that one.
pytest: bytecode programs
	$(PYTEST) $(ARGS)

# Lint, types and the tests that are not marked slow.
check: lint
	$(PYTEST) -m "not slow" $(ARGS)

# The whole suite, with a report of the lines that ran. htmlcov/index.html shows each file.
coverage:
	@$(MAKE) --no-print-directory test ARGS="--cov --cov-report=term --cov-report=html $(ARGS)"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djlint templates --lint --check --quiet
	$(BIN)/lint-imports
	$(BIN)/mypy

# Compiles what the tests import, once for all test processes. The run itself reports any error.
bytecode: .venv/installed-dev
	@$(BIN)/pytest --collect-only > /dev/null 2>&1 || true

programs: .venv/installed-dev
	@$(BIN)/python -m tests.support.programs

clients: programs
	@$(BIN)/python -m tests.support.environments

# Pins what pyproject.toml asks for. Needs uv and npm.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras pyproject.toml -o requirements.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --group dev -c requirements.txt -o requirements-dev.txt
	for wanted in tests/connectors/protocols/clients/environments/*.in; do \
		uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate $$wanted -o $${wanted%.in}.txt; done
	uv pip compile --quiet --universal --python-version 3.12 --no-header --no-annotate benchmarks/speed/memmachine-server.in -o benchmarks/speed/memmachine-server.txt
	cd tests/connectors/protocols/clients/environments/ai-sdk && npm install --package-lock-only --omit-lockfile-registry-resolved

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "MemoryUI needs Python 3.11 or newer: name one with PYTHON=python3.12.")'
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing MemoryUI into .venv. The first time, this takes a minute or two."
	@$(PIP) -r requirements.txt
	@$(PIP) --no-deps -e .
	@touch $@

.venv/installed-dev: requirements.txt requirements-dev.txt pyproject.toml client/pyproject.toml | $(BIN)/python
	@echo "Installing MemoryUI and the test tools into .venv"
	@$(PIP) -c requirements-dev.txt uv
	@$(UV_PIP) -r requirements.txt -r requirements-dev.txt
	@$(UV_PIP) --no-deps -e . -e client
	@touch .venv/installed $@
