# Each target sets up what it needs in .venv, with the versions of constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e

.PHONY: demo test test-slow exhaust mutate lint docs bench soak constraints

demo: .venv/.with-all
	$(BIN)/stagedoor demo $(ARGS)

# Tests that need Redis, PostgreSQL, nginx, Chromium, OpenSSL or Node are skipped without them; .ci/run installs them.
test: .venv/.with-dev $(if $(shell command -v npm),node_modules/.installed)
	$(BIN)/pytest -n 3 --dist loadfile -q -m 'not slow' $(ARGS)

test-slow: .venv/.with-dev $(if $(shell command -v npm),node_modules/.installed)
	$(BIN)/pytest -n 2 --dist loadfile -q -m slow $(ARGS)

# Every small journey, against the sandbox's truth. `make test` plays a sample of them.
exhaust: .venv/.with-dev
	$(BIN)/python -m tests.flows.exhaustion $(ARGS)

# Fails if a change to the evidence or the ledger leaves their tests green.
mutate: .venv/.with-mutate
	rm -rf mutants
	$(BIN)/mutmut run >/dev/null
	survivors=$$($(BIN)/mutmut results) && echo "Mutants that survived: $${survivors:-none}" && test -z "$$survivors"

lint: .venv/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites what is generated from the code: the JSON Schemas, the two references and the diagram.
docs: .venv/.with-all
	$(BIN)/python -m gateway.app.settings
	$(BIN)/python -m gateway.testing > config/scenario.schema.json
	$(BIN)/python docs/diagram.py
	$(BIN)/python docs/commands.py

bench: .venv/.with-bench
	$(BIN)/python -m bench $(ARGS)

soak: .venv/.with-bench
	$(BIN)/python -m bench.soak $(ARGS)

# Pins the newest versions that pyproject.toml allows.
constraints:
	scratch=$$(mktemp -d) && $(PYTHON) -m venv $$scratch && $$scratch/bin/pip install --quiet -e '.[mutate,bench]' \
	&& $$scratch/bin/pip freeze --exclude-editable > constraints.txt; status=$$?; rm -rf $$scratch; exit $$status

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Stagedoor needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.with-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Stagedoor with the extra '$*' into .venv"
	@$(INSTALL) '.[$*]'
	@touch $@

node_modules/.installed: package.json
	npm install --silent --no-audit --no-fund --ignore-scripts
	@touch $@
