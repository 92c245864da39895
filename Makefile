PYTHON ?= python3
BIN := .venv/bin
WITH_PROGRAMS := PATH="$(CURDIR)/.programs/bin:$$PATH"
IMAGE ?= pima:0.1.0

.PHONY: demo test soak peers lint benchmark image lock

demo: .venv/installed
	$(BIN)/pima demo

# Three processes also suit two cores, because many tests wait for servers.
test: .venv/installed-dev
	$(WITH_PROGRAMS) $(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder

SEED ?= 0
FAULTS ?= 200
soak: .venv/installed-dev
	$(WITH_PROGRAMS) $(BIN)/python -m tests.soak --seed $(SEED) --faults $(FAULTS)

peers: .venv/installed-dev .peers/installed
	$(BIN)/pytest --capture=no tests/peers/against_egret.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

# BUILD takes options of `buildah build`, such as --build-arg BASE=...
image: .venv/installed-dev
	buildah build --file deploy/Dockerfile --ignorefile deploy/Dockerfile.dockerignore --tag $(IMAGE) $(BUILD) .
	IMAGE=$(IMAGE) REQUIRE_PROGRAMS=1 $(WITH_PROGRAMS) $(BIN)/pytest tests/deploy/in_image.py

lock:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --editable ".[dev]"
	echo "# Every dependency's tested version. \`make lock\` writes this file." > constraints.txt
	$(BIN)/pip freeze --exclude-editable | sed 's/+cpu$$//' >> constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Egret and Prescient get an environment of their own, so that their dependencies do not bind pima's.
.peers/installed: benchmarks/rts/requirements.txt
	$(PYTHON) -m venv --clear .peers
	.peers/bin/pip install --no-deps --requirement $<
	touch $@

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@ .venv/installed
