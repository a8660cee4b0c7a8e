PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint generated docs notebooks validate bench

demo: $(VENV)/.installed
	$(BIN)/famrisk fit examples/simulated_kin_cohort.csv

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generated: $(VENV)/.installed
	$(BIN)/python -m tools.generate

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict

notebooks: $(VENV)/.installed-dev
	$(BIN)/python -m tools.notebooks

validate: $(VENV)/.installed
	$(BIN)/python -m benchmarks.validate_wls
	$(BIN)/python -m benchmarks.validate_curves
	$(BIN)/python -m benchmarks.compare_methods
	$(BIN)/python -m benchmarks.validate_likelihoods
	$(BIN)/python -m benchmarks.validate_posteriors

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "famrisk needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
