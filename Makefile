PYTHON ?= python3
# The package allows a range of PyTorch. This is the version that it is developed and tested with.
TORCH ?= torch==2.13.0
BIN := .venv/bin
INSTALLED := .venv/installed
# Modules are compiled at their first import. Unless that is kept, every process compiles PyTorch.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo docs test lint wheel

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/evosearch demo --out out/demo

docs: $(INSTALLED)
	$(BIN)/python -m scripts.reference
	$(BIN)/python -m scripts.protocols
	$(BIN)/mkdocs build --strict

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
	$(BIN)/pip install --quiet --no-compile "$(TORCH)" --editable ".[dev]"
	touch $@
