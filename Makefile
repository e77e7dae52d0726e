# Every target sets itself up in .venv, which git ignores.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
NEWEST_PYTHON ?= 3.15
CONDA ?= micromamba
FROM_CONDA_FORGE := $(CONDA) create --quiet --yes --override-channels --channel conda-forge

# The tests start hundreds of processes, and each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

QUICK := -n 2 --leave-out slow
# The integration tests often wait, so it takes three workers to keep two cores busy.
USUAL := -n 3 --leave-out systems

# $(call pytest,ENVIRONMENT,OPTIONS)
define pytest
$(1)/bin/python -m tests.compile_kernels
$(1)/bin/python -m pytest -q --dist loadfile --no-loadscope-reorder $(2) $(ARGS)
endef

.PHONY: demo web tryton test-quick test test-systems test-odoo test-lowest test-newest kafka chaos lint hooks docs docs-serve bench pins clean

demo: .venv/.product  ## Replay, schedule and plan for a made-up retailer, into out/demo
	$(BIN)/dockprice demo --out out/demo

web: .venv/.web  ## Open the planner's pages on the demo; ARGS="--port 9000" passes options
	$(BIN)/dockprice web --demo --open --data out/web $(ARGS)

tryton: .venv/.development .venv/tryton/.installed  ## Start a Tryton ERP with a made-up company, to pull from and push to
	$(BIN)/python -m tests.connectors.tryton.server

test-quick: .venv/.development  ## Run the tests that need no server and no browser, and are not slow
	$(call pytest,.venv,$(QUICK))

test: .venv/.development  ## Run every test but those on slow outside systems
	$(call pytest,.venv,$(USUAL))

test-systems: export PATH := $(CURDIR)/.venv/tools/bin:$(PATH)
test-systems: .venv/tools/bin/actionlint .venv/tryton/.installed kafka  ## Run the tests on slow outside systems
	$(call pytest,.venv,-n 2 -m "systems and not odoo")

# Debian unstable's package will change, so CI does not run this.
test-odoo: .venv/.development .venv/odoo/.installed  ## Run the connector's tests on a real Odoo 19. This needs Debian
	$(call pytest,.venv,-n 0 -m odoo)

test-lowest: export NUMBA_CACHE_DIR := $(CURDIR)/.venv/lowest/numba
test-lowest: .venv/.development  ## Do as `make test` does, on the lowest versions that pyproject.toml allows
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip compile pyproject.toml --extra local --extra web --resolution lowest-direct --python .venv/lowest \
		--quiet > .venv/lowest/versions.txt
	$(BIN)/uv pip install --quiet --python .venv/lowest --constraint .venv/lowest/versions.txt --editable '.[dev]'
	$(call pytest,.venv/lowest,$(USUAL))

test-newest: | $(BIN)/python  ## Run the quick tests on the newest Python, with the newest versions allowed
	rm -rf .venv/newest
	$(FROM_CONDA_FORGE) --prefix $(CURDIR)/.venv/newest python=$(NEWEST_PYTHON) pip
	.venv/newest/bin/python -m pip install --quiet --no-compile --editable '.[dev]'
	$(call pytest,.venv/newest,$(QUICK))

kafka: .venv/.development  ## Fetch Apache Kafka, which the tests then use. This needs Java 17 and Maven
	$(BIN)/dockprice fetch-kafka

chaos: .venv/.development  ## Run 100 weeks under random faults; ARGS="1 37" runs one, from seed 37
	$(BIN)/python -m tests.compile_kernels
	$(BIN)/python -m tests.services.chaos $(ARGS)

lint: .venv/.development  ## ruff, mypy and import-linter
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: .venv/.development  ## Have git run ruff before each commit
	$(BIN)/pre-commit install

docs: .venv/.development  ## Build the manual into out/site; a broken link is an error
	$(BIN)/python -m mkdocs build

docs-serve: .venv/.development  ## Show the manual at http://127.0.0.1:8000
	$(BIN)/python -m mkdocs serve

bench: .venv/.benchmarks .venv/tryton/.installed  ## Measure speed and memory; ARGS names some benchmarks in place of all
	$(BIN)/python -m benchmarks $(ARGS)

pins:  ## Resolve constraints.txt afresh
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate \
		--quiet --output-file constraints.txt

clean:
	rm -rf .venv out

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Dockprice into .venv"
	$(INSTALL) --editable .
	@touch $@

.venv/.web: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Dockprice and its web server into .venv"
	$(INSTALL) --editable '.[web]'
	@touch $@ .venv/.product

.venv/.development: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Dockprice and its development tools into .venv"
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.product .venv/.web

.venv/tryton/.installed: tests/connectors/tryton/requirements.txt | $(BIN)/python
	@echo "Installing Tryton into .venv/tryton"
	$(BIN)/python -m venv .venv/tryton
	.venv/tryton/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

.venv/odoo/.installed: tests/connectors/odoo/install.sh tests/connectors/odoo/requirements.txt | $(BIN)/python
	@echo "Unpacking Odoo into .venv/odoo"
	$< $(BIN)/python .venv/odoo
	@touch $@

.venv/tools/bin/actionlint: | $(BIN)/python
	$(FROM_CONDA_FORGE) --prefix $(CURDIR)/.venv/tools actionlint docker-compose

# stockpyl pins old documentation tools that it does not need to run.
.venv/.benchmarks: .venv/.development
	$(INSTALL) --no-deps stockpyl==1.0.2
	$(INSTALL) networkx tabulate tqdm jsonpickle
	$(INSTALL) statsforecast==2.1.1
	@touch $@
