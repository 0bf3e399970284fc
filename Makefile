PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable
# pip compiles on one core. Some packages ship templates that are not valid Python, hence `true`.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/(tests?|testing)/' .venv/lib || true

# In their own order, the slow tests of the flows start early and hold nothing up.
TESTS := --numprocesses 2 --dist loadfile --no-loadscope-reorder -q

.PHONY: install demo test lint reference lock test-minimums

install: .venv/.installed

demo: .venv/.installed
	$(BIN)/wattkeep demo demo

test: .venv/.installed-dev
	$(BIN)/pytest $(TESTS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: .venv/.installed
	$(BIN)/python -m wattkeep.reference > docs/settings.md

# The newest versions that fit pyproject.toml, and the empty history of that Prefect.
lock: | $(BIN)/pip
	$(BIN)/python .ci/pins.py newest > .venv/constraints.txt
	mv .venv/constraints.txt constraints.txt
	$(MAKE) .venv/.installed-dev
	$(BIN)/python -m flows.history

# The tests on the oldest version of each library that pyproject.toml allows.
test-minimums:
	$(PYTHON) -m venv --clear build/minimums
	$(PYTHON) .ci/pins.py oldest > build/minimums/pins.txt
	build/minimums/bin/pip install --quiet --constraint build/minimums/pins.txt --editable ".[dev]"
	build/minimums/bin/pytest $(TESTS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	$(COMPILE)
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[dev]"
	$(COMPILE)
	touch $@ .venv/.installed
