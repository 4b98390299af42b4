PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test lint wheel

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/evosearch demo --out out/demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel: $(INSTALLED)
	PATH="$(CURDIR)/$(BIN):$$PATH" sh .ci/check-wheel

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
