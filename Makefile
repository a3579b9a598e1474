PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book pdf test test-runs test-browser test-install lint lab notebooks bench clean

book: $(READY)  ## execute every chapter and build _build/html
	$(BIN)/fbmc book

pdf: $(READY)  ## the same, and _build/book.pdf; it needs Chromium
	$(BIN)/fbmc book --pdf

test: $(READY)  ## every chapter against its stored outputs, then the tests, on the same two workers
	$(BIN)/pytest -q -n 2 --dist loadscope --no-loadscope-reorder --nbval book tests

test-runs: $(READY)  ## figures, kernels and the command in new processes, stopped, resumed and on a cluster
	$(BIN)/pytest -q -n 2 -m runs tests

test-browser: pdf  ## the site, the PDF and JupyterLab in Chromium, which must be on PATH or named in CHROMIUM
	$(BIN)/pytest -q -n 2 -m browser tests

test-install: $(READY)  ## the wheel, a git install and the lowest versions, each in a new environment
	$(BIN)/pytest -q -m install tests

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)  ## the chapters in JupyterLab
	$(BIN)/jupyter lab --notebook-dir=book book/index.ipynb

notebooks: $(READY)  ## store fresh outputs in the chapters whose results changed
	$(BIN)/python -m fbmc_core.command.refresh

bench: $(READY)
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.txt
	$(BIN)/pip install -q --no-deps -e .
	touch $@
