PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint benchmarks

demo: .venv/installed
	$(BIN)/specreg run specs/prefectures.yaml

# Each worker takes one core, so BLAS must not start threads of its own.
test: lint
	scripts/setup-report
	scripts/setup-r
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile
	scripts/test-r

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/installed-dev
	scripts/setup-r
	set -e; for script in $(filter-out benchmarks/harness.py,$(wildcard benchmarks/*.py)); do \
		$(BIN)/python $$script; \
	done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q specreg
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev,cluster]'
	touch $@ .venv/installed
