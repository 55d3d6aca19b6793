PYTHON ?= python3
BIN := .venv/bin
INSTALL = -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
# The checks start many processes, each of which would otherwise compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint wheel-check lowest-check gpu-check peers

run: .venv/installed
	$(BIN)/jaxwake optimize hornsrev1 --time-limit 60 --out results --force

test: .venv/installed
	$(PYTEST) -m "not slow"

test-slow: .venv/installed
	$(PYTEST) -m slow --durations 20

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The package as users install it, in a new environment outside the checkout.
wheel-check:
	PYTHON=$(PYTHON) bash .ci/wheel-check

# Each command on the lowest versions that pyproject.toml allows.
lowest-check:
	PYTHON=$(PYTHON) bash .ci/lowest-check

# Memory and kernel launches on an A100, from compiling alone. Linux only.
gpu-check: .venv/installed
	JAX_TRACEBACK_IN_LOCATIONS_LIMIT=0 bash .ci/gpu-check

# PyWake, TopFarm, FLORIS and FOXES, for the benchmarks and cross-checks.
peers: .venv/installed
	$(BIN)/python $(INSTALL) --editable ".[peers]"

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --editable ".[dev]"
	touch $@
