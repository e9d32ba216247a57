PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SEED ?= 1

.PHONY: demo test lint kafka soak bench generated lock

demo: $(VENV)/.runtime
	@$(BIN)/stopline demo

test: $(VENV)/.dev
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kafka:
	$(PYTHON) deploy/local-kafka/local_kafka.py --brokers $(or $(BROKERS),1)

soak: $(VENV)/.dev
	$(BIN)/python -m tests.kafka.soak --seed $(SEED)
	$(BIN)/python -m tests.kafka.levelling
	$(BIN)/python -m tests.embedded.soak --seed $(SEED)

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

generated: $(VENV)/.dev
	$(BIN)/python -m tools.schemas
	$(BIN)/python -m tools.monitoring

# Needs uv. Each lock holds names and versions only.
LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock:
	$(LOCK) --all-extras --group dev --group bench -o requirements-bench.lock
	$(LOCK) --all-extras --group dev -c requirements-bench.lock -o requirements-dev.lock
	$(LOCK) --all-extras -c requirements-dev.lock -o requirements-compile.lock
	$(LOCK) -c requirements-dev.lock -o requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Stopline needs Python 3.11 or later: set PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: requirements.lock pyproject.toml | $(BIN)/python
	@echo "Installing Stopline into $(VENV), once ..."
	@$(INSTALL) --requirement requirements.lock --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: requirements-%.lock $(VENV)/.runtime
	$(INSTALL) --requirement $<
	@touch $@
