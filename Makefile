# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
BIN := .venv/bin
BENCH := .venv-bench/bin

.PHONY: demo test lint validate bench docs oldest

demo: .venv/has-plain
	$(BIN)/gemcmc fit ball_bearings --method gibbs --seed 1 --mission-time 50 \
		--compare-engines --out demo-output --plots --overwrite

test: .venv/has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/has-test
	$(BIN)/python -m validation

bench: .venv-bench/has-peers
	$(BENCH)/python -m benchmarks

docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

oldest: | .venv-oldest/bin/python
	sed -n '/^dependencies/,/^]/p;/^dask = /p' pyproject.toml | grep -o '"[^"]*"' | \
		sed 's/"//g; s/\[.*\]//; s/>=/==/' > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install --quiet --editable '.[test]' --constraint .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pytest

$(BIN)/python $(BENCH)/python .venv-oldest/bin/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("gemcmc needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(@:/bin/python=)

.venv/has-plain: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@

.venv-bench/has-peers: pyproject.toml benchmarks/requirements.txt | $(BENCH)/python
	$(BENCH)/python -m pip install --quiet --editable . --requirement benchmarks/requirements.txt
	@touch $@
