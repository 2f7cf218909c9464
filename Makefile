PYTHON ?= python3
# An index of torch's CPU wheels. On Linux, it saves about 4.5 GB of CUDA libraries that are never used here.
TORCH_INDEX ?=
BIN := .venv/bin
# Left to itself, xdist starts the files with few tests last, and those are the slowest.
PYTEST := $(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test slow bounds quick lint docs install

demo: .venv/installed
	@$(BIN)/python examples/demo.py runs/demo-$(shell date +%Y%m%d-%H%M%S)

test: install
	$(PYTEST) -m "not slow"

# Long searches, training runs and simulations; the manual and the examples; and each benchmark at a tiny size.
slow: install
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

# Compiled code trusts its indices. Here Numba checks each of them, under every pair of terms.
bounds: install
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 tests/test_crossed_terms.py

# The rules, the players, the readers and the solvers.
quick: install
	$(PYTEST) -m "not slow" tests/game tests/kernels tests/adversaries tests/tables tests/solvers \
		tests/attacks tests/metrics/test_evaluation.py tests/test_without_torch.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -m tools.write_docs
	$(BIN)/mkdocs build --strict
	@echo "Open site/index.html. To search it, run $(BIN)/mkdocs serve."

install: .venv/installed-for-development

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) tools/install.py --torch-index '$(TORCH_INDEX)'
	@touch $@

.venv/installed-for-development: pyproject.toml constraints.txt
	@$(PYTHON) tools/install.py --torch-index '$(TORCH_INDEX)' --development
	@touch .venv/installed $@
