PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test test-slow test-package test-lowest docs tutorial lint format benchmark

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/python scripts/demo.py

test: install
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not packaging and not slow"

test-slow: install
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow

test-package: install
	$(BIN)/python -m pytest -n 2 -m packaging

test-lowest:
	$(PYTHON) -m venv --clear $(VENV)-lowest
	$(PYTHON) scripts/lowest_versions.py > $(VENV)-lowest/constraints.txt
	$(VENV)-lowest/bin/python -m pip install --quiet --constraint $(VENV)-lowest/constraints.txt --editable ".[test]"
	NUMBA_CACHE_DIR=$(abspath $(VENV))-lowest/kernels $(VENV)-lowest/bin/python -m pytest -n 2 --dist worksteal -m "not packaging"

docs: install
	$(BIN)/mkdocs build --strict

tutorial: install
	$(BIN)/python -m nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False docs/tutorial.ipynb
	rm docs/tutorial.policy

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

benchmark: install
	$(BIN)/python scripts/experiments/benchmark.py
	$(BIN)/python scripts/experiments/measure_algorithms.py
