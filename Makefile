# DATA chooses the data set and ARGS adds keys: make reproduce DATA=stanford ARGS="n_jobs=4"
DATA ?= synthetic
ARGS ?=
SEEDS ?= 0:2000
VENV ?= .venv

# The first Python on the PATH that pyproject.toml allows.
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null \
	&& echo $$python && break; done)

RUN = $(VENV)/bin/python -m
DHMPC = $(RUN) dhmpc_core.cli
COMMITTED = data=$(DATA) results_dir=results figures_dir=figures

.PHONY: help reproduce results quick figures suite frontier uncertainty yardsticks benchmark docs check test fuzz lint clean

help:
	@sed -n 's/^\([a-z]*\):.*## /make \1|/p' Makefile | awk -F'|' '{printf "%-16s%s\n", $$1, $$2}'

reproduce: $(VENV)/.kernels ## the paper's study at its scale, into results/ and figures/, and checked
	$(DHMPC) reproduce $(COMMITTED) reference=results/reference.csv $(ARGS)

results: $(VENV)/.kernels $(VENV)/.has-benchmark ## all of results/ and figures/ anew, which takes hours
	$(VENV)/bin/python experiments/remake.py

quick: $(VENV)/.kernels ## the same study in small, into a new folder under outputs/
	$(DHMPC) reproduce data=$(DATA) scale=quick $(ARGS)

figures: $(VENV)/.has-dev ## redraw figures/ and the reports from results/: every data set, or DATA
	$(DHMPC) report $(COMMITTED) $(if $(filter file,$(origin DATA)),all_data=true) $(ARGS)

suite: $(VENV)/.kernels ## the leaderboard of suite v1, into results/ and figures/
	$(DHMPC) suite results_dir=results figures_dir=figures $(ARGS)

frontier: $(VENV)/.kernels ## regret against K and time for every scheme, into results/ and figures/
	$(DHMPC) frontier $(COMMITTED) $(ARGS)

uncertainty: $(VENV)/.kernels $(VENV)/.has-benchmark ## regret without foresight, into results/ and figures/
	$(DHMPC) uncertainty $(COMMITTED) $(ARGS)

benchmark: $(VENV)/.has-benchmark ## speed beside other solvers, into results/ and figures/
	$(DHMPC) benchmark $(COMMITTED) $(ARGS)

yardsticks: $(VENV)/.kernels ## our results on three published benchmarks, into results/ and figures/
	$(DHMPC) yardsticks results_dir=results figures_dir=figures $(ARGS)

docs: $(VENV)/.has-dev ## the manual, the reference and the reports as a site, in site/index.html
	$(RUN) mkdocs build $(ARGS)

check: $(VENV)/.kernels lint ## lint, and the tests that are not marked slow
	$(RUN) pytest -n auto --maxprocesses 4 -m "not slow" $(ARGS)

test: $(VENV)/.kernels ## all the tests; ARGS go to pytest
	$(RUN) pytest -n auto --maxprocesses 4 $(ARGS)

fuzz: $(VENV)/.kernels ## closed loops on random plants against SciPy, for SEEDS=first:end
	DHMPC_FUZZ=$(SEEDS) $(RUN) pytest -n auto --maxprocesses 4 tests/fuzz $(ARGS)

lint: $(VENV)/.has-dev ## ruff on everything, mypy and the order of imports on the source
	$(RUN) ruff format --check .
	$(RUN) ruff check .
	$(RUN) mypy
	$(VENV)/bin/lint-imports

clean: ## remove trial runs (outputs/, multirun/) and what the tools leave
	rm -rf outputs multirun dist site .pytest_cache .mypy_cache .ruff_cache .hypothesis
	@echo "Kept: results/, figures/, $(VENV)/, the compiled kernels and the finished work in cache/."

$(VENV)/bin/python:
	@test -n "$(PYTHON)" || { echo "Python 3.11 to 3.14 is needed: make PYTHON=/path/to/it"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

# The stem names an extra of pyproject.toml.
$(VENV)/.has-%: pyproject.toml constraints.txt | $(VENV)/bin/python
	$(RUN) pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $@

# Compiled here, once for all workers.
$(VENV)/.kernels: $(VENV)/.has-dev
	$(VENV)/bin/python -c 'import dhmpc_core; dhmpc_core.compile_kernels()'
	@touch $@
