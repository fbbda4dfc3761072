UV := .tools/bin/uv
BIN := .venv/bin
PYTHON ?= python3

.PHONY: run setup test lint schema messages benchmarks soak

run: .venv/.runnable
	$(BIN)/sizer serve $(ARGS)

setup: .venv/.installed

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

# Only what running needs. --inexact leaves the test tools alone if `make setup` installed them.
.venv/.runnable: pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --no-dev --inexact --python .tools/bin/python
	touch $@

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --python .tools/bin/python
	$(BIN)/sizer warm
	touch $@

test: setup
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Refuses to overwrite the committed schema with one that breaks it.
schema: setup
	$(BIN)/pytest -q tests/compatibility/test_schema.py -k keeps_every_promise
	$(BIN)/sizer schema > openapi/openapi.json

messages: setup
	$(BIN)/python -m tests.message_list

benchmarks: setup
	$(BIN)/python -m benchmarks $(ARGS)

soak: setup
	$(BIN)/python -m tests.soak $(ARGS)
