UV := .tools/bin/uv
BIN := .venv/bin
PYTHON ?= python3

.PHONY: run setup test lint schema benchmarks

run: setup
	$(BIN)/sizer serve $(ARGS)

setup: .venv/.installed

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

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
	$(BIN)/lint-imports

schema: setup
	$(BIN)/sizer schema > openapi/openapi.json

benchmarks: setup
	$(BIN)/python -m benchmarks $(ARGS)
