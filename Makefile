PYTHON ?= python3
BIN := .venv/bin
DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: demo test lint install

demo: install
	$(BIN)/fairdiv bench examples/demo.toml --out $(DEMO)/bench
	$(BIN)/fairdiv train --adversary correlated:pick=random --minutes 0.4 --games 200 --out $(DEMO)/train
	$(BIN)/fairdiv stress potential --horizon 30 --grid 4 --minutes 0.2 --out $(DEMO)/stress
	$(BIN)/fairdiv report $(DEMO)/bench

test: install
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

# torch goes first, so that no other package pulls in a different build of it.
.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv; the first time, this takes a few minutes."
	$(BIN)/pip install -qq -c constraints.txt torch
	$(BIN)/pip install -qq -c constraints.txt -e '.[dev]'
	touch $@
