# Each target sets up what it needs, from Python 3.11 or newer alone.
PYTHON ?= python3
BIN := .venv/bin
BLUESKY_CACHE ?= .bluesky
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# The tests start hundreds of processes, each of which would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE
# And each would start idle threads that spin for a while.
test: export OPENBLAS_NUM_THREADS := 1

.PHONY: demo install docs test test-bluesky lint lock

demo: install
	$(BIN)/faircrawl demo

install: .venv/installed

# Open site/index.html. `.venv/bin/mkdocs serve` adds the search.
docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

test: .venv/installed-dev
	$(BIN)/pytest -n 3 --dist worksteal

# The preset against Bluesky's own server code, which is too large for `make test`.
test-bluesky: .venv/installed-dev
	.ci/bluesky/install "$(BLUESKY_CACHE)"
	FAIRCRAWL_TEST_BLUESKY="$(BLUESKY_CACHE)" .ci/bluesky/isolated $(BIN)/pytest --timeout 1800 tests/bluesky

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python .ci/design_names.py

# After a change to the dependencies in pyproject.toml.
lock: COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--no-header --no-annotate
lock: .venv/installed-dev
	$(COMPILE) --output-file requirements.lock
	$(COMPILE) --extra dev --constraint requirements.lock --output-file requirements-dev.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "faircrawl needs Python 3.11 or newer. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml requirements.lock | $(BIN)/python
	@echo "Installing faircrawl into .venv; this takes a minute."
	$(INSTALL) --requirement requirements.lock --editable .
	@touch $@

# uv takes seconds where pip takes minutes. Users keep pip, as uv does not read its settings.
.venv/installed-dev: pyproject.toml requirements.lock requirements-dev.lock | $(BIN)/python
	$(INSTALL) --constraint requirements-dev.lock uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --requirement requirements-dev.lock --editable .
	@touch .venv/installed $@
