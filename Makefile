PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint generate

demo: $(VENV)/.run
	$(BIN)/ixl-gateway demo $(ARGS)

test: $(VENV)/.test
	$(BIN)/pytest -n 3 --dist loadgroup $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint

generate: $(VENV)/.test
	$(BIN)/python tools/generate_protobuf.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ $(VENV)/.run

$(VENV)/.lint: $(VENV)/.test
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@
