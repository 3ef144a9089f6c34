PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint install protos schema kafka

run: $(VENV)/.run  ## Set up, then play the demo. Pass flags as ARGS="--port 9000".
	@exec $(BIN)/crowdtwin demo $(ARGS)

test: $(VENV)/.dev  ## Set up, then run the tests. Pass pytest's flags as ARGS="-k bus".
	@# Hundreds of tests start a process. Under PYTHONDONTWRITEBYTECODE each would compile anew.
	@$(BIN)/python -m compileall -q models services
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(VENV)/.dev node_modules/.installed  ## Check style, types and the import rules. Needs Node.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/tsc
	node_modules/.bin/eslint --max-warnings 0 services/crowdtwin_services/console/static/js

install: $(VENV)/.run  ## Set up only.

protos: $(VENV)/.dev  ## Compile protos/ after a change.
	$(BIN)/python scripts/generate_protos.py

schema: $(VENV)/.dev  ## Rewrite the site file's reference and JSON Schema after a change.
	$(BIN)/python -m crowdtwin.site.reference docs

kafka:  ## Serve a single-node Apache Kafka on 127.0.0.1:9092. Needs Java 17 and Maven.
	@exec $(PYTHON) infra/kafka/broker.py $(ARGS)

$(VENV)/.run: pyproject.toml constraints.txt
	@PYTHON="$(PYTHON)" scripts/install.sh "$(VENV)" --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt
	@PYTHON="$(PYTHON)" scripts/install.sh "$(VENV)" --editable ".[dev]"
	@touch $@ $(VENV)/.run

node_modules/.installed: package.json package-lock.json
	@command -v npm >/dev/null || { \
		echo "make lint needs Node 18.18 or later. On Debian: apt install nodejs npm" >&2; exit 2; }
	npm ci --include=dev
	@touch $@
