# `make run` and `make test` need only Python 3.11 or later. They install into .venv.
PYTHON ?= python3
PORT ?= 5006
BIN := .venv/bin
LOWEST := .venv-lowest
PYTEST_ARGS ?= -n 2 --dist loadfile

.PHONY: run test test-all test-lowest lint benchmark

run: .venv/installed
	$(BIN)/panel serve app --address 127.0.0.1 --port $(PORT) \
		--allow-websocket-origin localhost:$(PORT) --allow-websocket-origin 127.0.0.1:$(PORT)

test: .venv/installed-test
	$(BIN)/pytest --quick $(PYTEST_ARGS)

test-all: .venv/installed-test
	$(BIN)/pytest $(PYTEST_ARGS)

# The tests, with each dependency at the lowest version that pyproject.toml allows. Old versions
# have no wheels for a newer Python, so use Python 3.11.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest $(PYTEST_ARGS)

lint: .venv/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

benchmark: .venv/installed-peers
	$(BIN)/python -m benchmarks.speed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"dkengine needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -e .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -e '.[$*]'
	touch $@ .venv/installed

# The test tools are resolved afterwards, at their newest.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct \
		--extra cluster pyproject.toml --output-file $(LOWEST)/versions.txt
	$(LOWEST)/bin/uv pip install --python $(LOWEST) --constraints $(LOWEST)/versions.txt -e '.[test]'
	touch $@
