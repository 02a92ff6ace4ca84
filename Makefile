# Needs only Python 3.11 or later. Everything else, MPI included, goes into .venv.
PYTHON ?= python3
STUDY ?= co2_cap
RANKS ?= 1
# One more than two cores, since many tests wait for other processes.
TEST_JOBS ?= 3

BIN := .venv/bin
# The tools are installed without bytecode, since most of their modules are never imported.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: solve test quick lint notebooks

solve: .venv/.has-package
	$(BIN)/mpiexec -n $(RANKS) $(BIN)/benders-nz solve $(STUDY) --out out/$(basename $(notdir $(STUDY)))

test: .venv/.has-tools
	$(BIN)/python -m compileall -q benders_nz  # Once, for the many processes that the tests start.
	$(BIN)/benders-nz solve examples/bakery_smps --method barrier > /dev/null  # And likewise the kernels.
	$(BIN)/pytest -n $(TEST_JOBS) --dist loadfile --no-loadscope-reorder $(TESTS)

quick: lint
	$(MAKE) --no-print-directory test TESTS="-m 'not slow' $(TESTS)"

lint: .venv/.has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: .venv/.has-tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/jupyter execute --inplace notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[mpich]"
	@touch $@

.venv/.has-tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable ".[mpich,pypsa,dev]"
	@touch $@ .venv/.has-package
