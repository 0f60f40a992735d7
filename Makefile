PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: install reproduce test smoke lint check-wheel test-soak test-netns bench bench-engine coverage fuzz rounds
.PHONY: test-slurm test-oldest bench-waiting reference

install: .venv/installed

.venv/installed: pyproject.toml setup.py constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) '.[dev]'
	touch $@

reproduce: .venv/installed
	$(BIN)/matchbench reproduce $(ARGS)

smoke: .venv/installed
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && $(BIN)/matchbench run experiment=smoke out="$$folder"

test: .venv/installed-dev smoke
	$(BIN)/pytest -q -n 3 --dist worksteal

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
	$(BIN)/python benchmarks/intervals.py

fuzz: .venv/installed-dev
	$(BIN)/python tests/fuzz.py $(ARGS)

rounds: .venv/installed-dev
	$(BIN)/python benchmarks/rounds.py

bench-waiting: .venv/installed-dev
	$(BIN)/python benchmarks/waiting.py $(ARGS)

test-slurm: .venv/installed-dev
	$(BIN)/pytest -q -m slurm

# Another release of Ray may contact other machines, so this runs in a network namespace with no route out.
test-oldest:
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/python -m pip install --quiet --constraint constraints-oldest.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/build/oldest/kernels unshare --net --map-root-user sh -c \
		'ip link set lo up && build/oldest/bin/pytest -q -n 2 --dist worksteal $(ARGS)'

reference: .venv/installed
	$(BIN)/python docs/make_reference.py
