# The first Python on the PATH that is new enough, unless PYTHON names one.
IS_SUITABLE := import sys, ensurepip; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(IS_SUITABLE)' 2>/dev/null && echo $$name && break; done)
NEEDS_PYTHON := matchbench needs Python 3.11 or later with its venv module; install one, or name it: make PYTHON=/path/to/python
SUITABLE_PYTHON = $(if $(shell $(or $(PYTHON),false) -c '$(IS_SUITABLE)' 2>/dev/null && echo yes),$(PYTHON),$(error $(NEEDS_PYTHON)))
BIN := .venv/bin
WITH_NO_ROUTE_OUT := unshare --net --map-root-user sh -c 'ip link set lo up && exec "$$@"' sh
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: install reproduce test smoke lint check-wheel test-soak test-netns bench bench-engine coverage fuzz rounds
.PHONY: test-match-runs test-s3 test-cluster bench-scale bench-cluster
.PHONY: test-slow test-slurm test-oldest bench-waiting bench-rivals bench-release docs figures leaderboard census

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

bench-scale: .venv/installed-dev
	$(BIN)/python benchmarks/scale.py $(ARGS)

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

bench-rivals: .venv/installed-dev
	$(BIN)/python benchmarks/rivals.py $(ARGS)

# Kept out of .venv, since grpcio changes what Ray starts.
build/grpcio: | .venv/installed
	$(BIN)/python -m pip install --quiet --no-deps --target $@ grpcio

test-slurm: .venv/installed-dev build/grpcio
	$(BIN)/pytest -q -m slurm

build/minio:
	micromamba create --yes --quiet --prefix $(CURDIR)/$@ --override-channels --channel conda-forge minio-server

# An S3 client may ask a cloud's metadata address for keys.
test-s3: .venv/installed-dev build/minio
	$(WITH_NO_ROUTE_OUT) $(BIN)/pytest -q -n 2 -m s3 $(ARGS)

# Kept out of .venv, since these libraries change what Ray starts.
build/ray-default: | .venv/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --target $@ 'ray[default]'

test-cluster: .venv/installed-dev build/ray-default
	$(BIN)/pytest -q -m cluster $(ARGS)

bench-cluster: .venv/installed-dev
	PYTHONPATH=tests $(BIN)/python benchmarks/cluster.py $(ARGS)

# Another release of Ray may contact other machines.
test-oldest:
	$(SUITABLE_PYTHON) -m venv build/oldest
	build/oldest/bin/python -m pip install --quiet --constraint constraints-oldest.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/build/oldest/kernels $(WITH_NO_ROUTE_OUT) build/oldest/bin/pytest -q -n 2 \
		--dist worksteal -m "not netns and not slurm and not soak and not s3 and not cluster" $(ARGS)

# Every page is read anew, so that a link into a page that has changed is checked too.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "The site is at build/site/index.html"

figures: .venv/installed
	$(BIN)/python docs/draw_figures.py

leaderboard: .venv/installed
	$(BIN)/python benchmarks/leaderboard.py
