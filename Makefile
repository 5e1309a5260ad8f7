# Each target sets up what it needs. All that has to be there is Python 3.11 or later.

PYTHON ?= python3
UV := $(shell command -v uv >/dev/null && echo uv || echo .tools/bin/uv)
BIN := .venv/bin
TESTS ?=
SIZE ?= full
PYTEST := $(BIN)/pytest --numprocesses=logical --maxprocesses=4 --dist=worksteal

# The tests start many processes, and each would compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-quick test-system coverage format lint lint-pages fuzz
.PHONY: bench soak soak-up month dictionary install install-dev

demo: install  ## Load a synthetic market, and print its prices
	@$(BIN)/hupx demo

test: install-dev  ## Run all but the system tests; TESTS passes arguments to pytest
	$(PYTEST) --numprocesses=auto -m "not system" $(TESTS)

test-quick: install-dev  ## Run the tests that are marked quick, with fewer random examples
	$(PYTEST) -m "quick and not system" --hypothesis-profile=quick $(TESTS)

test-system: install-dev  ## Run the daemons, Compose, the upgrades and the browser
	$(PYTEST) --numprocesses=auto -m system $(TESTS)

coverage: install-dev  ## Run the tests of `make test`, and list the lines and branches that they miss
	$(PYTEST) --cov -m "not system" $(TESTS)

format: install-dev  ## Sort the imports and format the Python code
	$(BIN)/ruff check --select I --fix
	$(BIN)/ruff format

lint: install-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 --exclude '^benchmarks/soak/'  # Linux only
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

lint-pages:  ## The explorer's scripts and styles; needs Biome 2 on the PATH
	biome ci --error-on-warnings

fuzz: install-dev  ## Run the property tests two hundred times as long, with new seeds
	$(PYTEST) --hypothesis-profile=long -m hypothesis

bench: install-dev  ## Measure every figure of docs/performance.md
	$(BIN)/python -m benchmarks --size=$(SIZE)

soak: install-dev  ## Load under 1,000 random faults
	$(BIN)/python -m benchmarks.soak --size=$(SIZE)

soak-up: install-dev  ## Kill the runs and the daemon of `hupx up` a dozen times
	$(BIN)/python -m benchmarks.soak --up --size=$(SIZE)

month: install-dev  ## Measure how storage grows in four weeks of the automation
	$(BIN)/python -m benchmarks.month --size=$(SIZE)

dictionary: install  ## Write docs/dictionary.md from the comments in the schema
	$(BIN)/python scripts/dictionary.py docs/dictionary.md

install: $(filter-out uv,$(UV))
	@$(UV) sync --frozen --inexact --no-dev

install-dev: $(filter-out uv,$(UV))
	@$(UV) sync --frozen --all-extras

.tools/bin/uv:
	$(PYTHON) scripts/get_uv.py .tools
