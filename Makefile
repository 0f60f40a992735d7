# The first Python on the PATH that is new enough, unless PYTHON names one.
IS_SUITABLE := import sys, ensurepip; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(IS_SUITABLE)' 2>/dev/null && echo $$name && break; done)
NEEDS_PYTHON := matchbench needs Python 3.11 or later with its venv module; install one, or name it: make PYTHON=/path/to/python
SUITABLE_PYTHON = $(if $(shell $(or $(PYTHON),false) -c '$(IS_SUITABLE)' 2>/dev/null && echo yes),$(PYTHON),$(error $(NEEDS_PYTHON)))
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: install reproduce test smoke lint check-wheel test-soak test-netns bench bench-engine coverage fuzz rounds
.PHONY: test-match-runs
.PHONY: test-slow test-slurm test-oldest bench-waiting bench-release docs figures leaderboard census

install: .venv/installed

.venv/installed: pyproject.toml setup.py constraints.txt
	$(SUITABLE_PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) '.[dev]'
	touch $@

.venv/installed-docs: .venv/installed
	$(INSTALL) '.[docs]'
	touch $@

reproduce: .venv/installed
	$(BIN)/matchbench reproduce $(ARGS)

smoke: .venv/installed
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && $(BIN)/matchbench run experiment=smoke out="$$folder"

test: .venv/installed-dev smoke
	$(BIN)/pytest -q -n logical --maxprocesses 8 --dist worksteal $(ARGS)

test-slow: .venv/installed-dev
	$(BIN)/pytest -q -n 3 --dist worksteal -m slow $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

check-wheel: .venv/installed-dev
	bash .ci/check-wheel

test-soak: .venv/installed-dev
	$(BIN)/pytest -q -m soak

test-netns: .venv/installed-dev
	$(BIN)/pytest -q -m netns

bench: .venv/installed-dev
	$(BIN)/python benchmarks/speed.py $(ARGS)

bench-engine: .venv/installed-dev
	$(BIN)/python benchmarks/engine.py $(ARGS)

coverage: .venv/installed-dev
	$(BIN)/python benchmarks/intervals.py $(ARGS)

fuzz: .venv/installed-dev
	$(BIN)/python tests/fuzz.py $(ARGS)

test-match-runs: .venv/installed-dev
	$(BIN)/python tests/match_run_sweep.py $(ARGS)

rounds: .venv/installed-dev
	$(BIN)/python benchmarks/rounds.py

census: .venv/installed
	$(BIN)/python benchmarks/census.py $(ARGS)

bench-release: .venv/installed-dev
	$(BIN)/python benchmarks/releases.py $(ARGS)

bench-waiting: .venv/installed-dev
	$(BIN)/python benchmarks/waiting.py $(ARGS)

# Kept out of .venv, since grpcio changes what Ray starts.
build/grpcio: | .venv/installed
	$(BIN)/python -m pip install --quiet --no-deps --target $@ grpcio

test-slurm: .venv/installed-dev build/grpcio
	$(BIN)/pytest -q -m slurm

# Another release of Ray may contact other machines, so this runs in a network namespace with no route out.
test-oldest:
	$(SUITABLE_PYTHON) -m venv build/oldest
	build/oldest/bin/python -m pip install --quiet --constraint constraints-oldest.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/build/oldest/kernels unshare --net --map-root-user sh -c \
		'ip link set lo up && build/oldest/bin/pytest -q -n 2 --dist worksteal \
		-m "not netns and not slurm and not soak" $(ARGS)'

# Every page is read anew, so that a link into a page that has changed is checked too.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "The site is at build/site/index.html"

figures: .venv/installed
	$(BIN)/python docs/draw_figures.py

leaderboard: .venv/installed
	$(BIN)/python benchmarks/leaderboard.py
