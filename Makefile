# Each target sets up what it needs in .venv. Only Python 3.11 or later and make are assumed.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# The tests start the command some hundreds of times, and would otherwise compile it each time.
unexport PYTHONDONTWRITEBYTECODE

SMOKE := tests/cli/test_help.py tests/feeds/test_sheets.py tests/monitoring/test_outages.py \
	tests/partners/test_field_faults.py tests/project/test_stored_format.py \
	tests/web/api/test_protocol.py tests/web/console/test_access.py

.PHONY: demo console portal test soak soak-postgres soak-years soak-months floors lint pins

demo: .venv/installed
	@$(BIN)/edi-gateway demo
	@echo "To have the command on your PATH, first run: . $(BIN)/activate"

console portal: .venv/installed
	@$(BIN)/edi-gateway demo --serve

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

soak: soak-years $(if $(ACCOUNT),,soak-months soak-postgres floors)

# Many simulated years. SEEDS says how many, SEED names one (or the first of SEEDS), and ACCOUNT one account of it.
soak-years: .venv/installed-dev
	SIMULATION_SEEDS=$(or $(SEEDS),$(if $(SEED),1,200)) SIMULATION_SEED=$(SEED) SIMULATION_ACCOUNT=$(ACCOUNT) \
		$(BIN)/pytest --numprocesses auto tests/simulation -m sqlite_only $(ARGS)

# `serve` through DAYS days of outages on each database, and then as many again with KILLS SIGKILLs in all.
soak-months: .venv/installed-dev
	SOAK_DAYS=$(or $(DAYS),90) SOAK_KILLS=$(or $(KILLS),1000) SOAK_SEED=$(or $(SEED),1) \
		$(BIN)/pytest --capture no tests/soak $(ARGS)

# Every test that takes a database, on PostgreSQL.
soak-postgres: .venv/installed-dev
	EDI_GATEWAY_TEST_DATABASES=postgres $(BIN)/pytest --numprocesses auto --dist worksteal -k postgres $(ARGS)

# Installs the lowest version that pyproject.toml allows of each dependency, and tests what leans on them most.
floors:
	$(PYTHON) -m venv --clear build/floors
	sed -nE 's/.*"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml | grep -v hatchling > build/floors.txt
	build/floors/bin/python -m pip install --quiet --constraint build/floors.txt --editable '.[postgres]' \
		aiosmtpd httpx hypothesis openpyxl pytest
	build/floors/bin/pytest $(or $(ARGS),$(SMOKE))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Pins the newest versions that pyproject.toml allows. Run it with the oldest Python that is supported.
pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --editable '.[dev]'
	build/pins/bin/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed
