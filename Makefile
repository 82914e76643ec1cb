PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint format bench check-install check-image dev clean

demo: $(VENV)/.sim  ## Replay a day through a real daemon; KEEP=1 leaves it running for a look
	@$(BIN)/edaemon-sim demo $(if $(KEEP),--keep)

test: export NUMBA_CACHE_DIR ?= $(CURDIR)/.numba_cache
# Many tests start a process, and without bytecode each would compile the package's source again.
test: export PYTHONDONTWRITEBYTECODE =
test: dev  ## Run the tests
	$(BIN)/edaemon compile
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

lint: dev  ## Check style, types and layering
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: $(VENV)/.bench  ## Measure against peers; ONLY="lookup latency" picks parts
	$(BIN)/python -m tests.benchmarks $(ONLY)

check-install: dev  ## Run the demo from a wheel and from a git URL, outside the checkout
	PYTHON=$(abspath $(BIN))/python bash .ci/check-install

check-image: dev  ## Run the Dockerfile's own commands, with no container engine
	$(BIN)/python -m tests.deploy.check_image

dev: $(VENV)/.dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "edaemon needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

# One stamp for each extra.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

clean:
	rm -rf $(VENV) build dist .hypothesis .*_cache
