# Every target builds the environment that it needs in .venv. Pass options with ARGS="...".
PYTHON ?= python3
RUN := .venv/bin/python
# The servers and the tests start many processes, and each would compile the project afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test lint format bench requirements clean

demo: install
	@exec $(RUN) manage.py demo $(ARGS)

install: .venv/installed

# The test processes fill the cores between them, so Polars' threads would only contend.
test: .venv/installed-dev
	@$(RUN) -m tests.support.browser
	POLARS_MAX_THREADS=1 $(RUN) -m pytest --numprocesses auto --maxprocesses 4 \
		--dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed-dev
	$(RUN) -m ruff check
	$(RUN) -m ruff format --check
	.venv/bin/lint-imports
	$(RUN) -m mypy

format: .venv/installed-dev
	$(RUN) -m ruff check --fix-only
	$(RUN) -m ruff format

bench: .venv/installed-dev
	$(RUN) -m benchmarks $(ARGS)

# Pins what pyproject.toml asks for. ARGS=--upgrade moves the pins forward.
COMPILE := $(RUN) -m uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
requirements: .venv/installed-dev
	$(COMPILE) pyproject.toml --output-file requirements.txt $(ARGS)
	$(COMPILE) pyproject.toml --all-extras --group dev --constraints requirements.txt \
		--output-file requirements-dev.txt $(ARGS)

clean:
	rm -rf .venv .mypy_cache .ruff_cache .pytest_cache .import_linter_cache dist

.venv/created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@touch $@

.venv/installed: requirements.txt pyproject.toml .venv/created
	$(RUN) -m pip install --quiet --requirement requirements.txt --editable .
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(RUN) -m pip install --quiet --requirement requirements-dev.txt
	@touch $@
