PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test soak lint benchmark lock

demo: .venv/installed
	$(BIN)/pima demo

test: .venv/installed-dev
	PATH="$(CURDIR)/.programs/bin:$$PATH" $(BIN)/pytest --numprocesses 2 --dist loadfile

SEED ?= 0
FAULTS ?= 200
soak: .venv/installed-dev
	PATH="$(CURDIR)/.programs/bin:$$PATH" $(BIN)/python -m tests.soak --seed $(SEED) --faults $(FAULTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

lock:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --editable ".[dev]"
	echo "# Every dependency's tested version. \`make lock\` writes this file." > constraints.txt
	$(BIN)/pip freeze --exclude-editable | sed 's/+cpu$$//' >> constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --constraint constraints.txt --editable ".[dev]"
	touch $@ .venv/installed
