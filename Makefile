PYTHON ?= python3
BIN := .venv/bin
PACKAGES := harness models algorithms experiments
FLOORS := .venv/floors
MPI4PY := .venv/mpi4py-4.1.2

# The tests start hundreds of processes. Without bytecode, each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-sites test-install test-bounds test-floors test-mpi4py lint papers clusters quality results bench

demo: .venv/.has-mpich
	$(BIN)/scanwave demo

test: .venv/.has-mpich .venv/.has-test
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow and not site and not install"

test-all: .venv/.has-mpich .venv/.has-test
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not site and not install"

test-sites: .venv/.has-mpich .venv/.has-test
	$(BIN)/pytest -m site

test-install: .venv/.has-test
	$(BIN)/pytest -m install

test-bounds: .venv/.has-mpich .venv/.has-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow" tests/algorithms

# The demo aligns, calibrates, simulates and draws. The tests reach the libraries that it leaves out.
test-floors: export NUMBA_CACHE_DIR := $(CURDIR)/$(FLOORS)/kernels
test-floors: $(FLOORS)/.installed
	rm -rf $(FLOORS)/demo
	$(FLOORS)/bin/scanwave demo -o $(FLOORS)/demo
	$(FLOORS)/bin/pytest -m "not slow" $(or $(WHICH),tests/test_docs.py tests/released tests/experiments/test_command_line.py)

# mpi4py's own tests, from its source distribution, on simulated ranks.
test-mpi4py: $(MPI4PY)/test
	$(BIN)/python tests/conformance/count.py $< $(WHICH)

# mypy finds the four folders under their installed names through a link called scanwave.
lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/mypy && ln -sfn ../.. .venv/mypy/scanwave
	MYPYPATH=.venv/mypy $(BIN)/mypy $(PACKAGES:%=-p scanwave.%)

papers: .venv/.has-mpich
	$(BIN)/python -m scanwave.experiments.papers results/papers models/presets

# Without the published timings, it draws the stored table again.
SCANWAVE_CLUSTERS ?= $(wildcard ../shared/clusters)
clusters: .venv/.has-mpich
	$(BIN)/python -m scanwave.experiments.clusters results/clusters models/presets $(SCANWAVE_CLUSTERS)

# It needs blastn, and the sequences in SCANWAVE_DATA.
quality: .venv/.has-mpich
	$(BIN)/python -m scanwave.experiments.benchmarks.quality results/quality

# Each study starts afresh. Only its table and the figures that results/README.md shows are kept in git.
results: clusters
	for study in $(wildcard results/*/study.toml); do folder=$$(dirname $$study); \
		rm -rf $$folder/runs $$folder/runs.csv; \
		$(BIN)/scanwave study $$study -o $$folder && $(BIN)/scanwave report $$folder || exit; \
	done

bench: .venv/.has-mpich .venv/.has-bench
	$(BIN)/python -m scanwave.experiments.benchmarks $(WHICH)

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "scanwave needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv

$(FLOORS)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m venv --clear $(FLOORS)
	sed -n '/^dependencies = /,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install --quiet --requirement $(FLOORS)/floors.txt --editable '.[mpich,test]'
	touch $@

$(MPI4PY)/test: | .venv/.has-mpich
	$(BIN)/pip download --quiet --no-deps --no-binary mpi4py --dest .venv $(subst -,==,$(notdir $(MPI4PY)))
	tar -xzf $(MPI4PY).tar.gz -C .venv $(notdir $(MPI4PY))/test

.venv/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
