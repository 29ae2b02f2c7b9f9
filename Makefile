PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo docs test lint setup system

demo: setup
	$(BIN)/partfem run half-axle --out results/half-axle

# Two processes share the cores, so their idle threads must sleep.
test: setup
	OMP_WAIT_POLICY=passive $(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/check_style.py
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site needs no network, to build or to read: open build/manual/html/index.html.
docs: setup
	$(BIN)/python -m tools.manual

setup: system $(VENV)/installed

system:
	@sh tools/system-libraries.sh

$(VENV)/installed: pyproject.toml | system
	@$(PYTHON) -c 'import sys; sys.exit("partfem needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q fem geometries studies
	touch $@
