PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test lint test-clients test-browser bench-install

demo: $(VENV)/.has-core
	$(BIN)/asktell demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -q -n 2

test-clients: $(VENV)/.has-test
	$(BIN)/python tests/clients/run.py

test-browser: $(VENV)/.has-browser
	$(BIN)/python tests/report/in_browser.py

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-install: $(VENV)/.has-bench

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra, so that each target installs only what it needs, and only once.
$(VENV)/.has-%: pyproject.toml $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter core,$*),,[$*])"
	$(BIN)/python -c "open('$@', 'w').close()"
