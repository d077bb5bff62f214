PYTHON ?= python3
BIN := .venv/bin

# Without cached bytecode every start of the command would take several seconds.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest lint warm docs

demo: .venv/demo
	$(BIN)/duolayer run partition --out runs/demo --force
	$(BIN)/duolayer report runs/demo

test: .venv/dev
	$(MAKE) --no-print-directory -j2 lint warm
	$(BIN)/pytest -q -n 2 --dist loadgroup

# The same tests on the lowest versions that pyproject.toml allows.
test-lowest: export NUMBA_CACHE_DIR = $(CURDIR)/.venv-lowest/numba
test-lowest: .venv-lowest/dev
	.venv-lowest/bin/python tests/support/warm.py
	.venv-lowest/bin/pytest -q -n 2 --dist loadgroup

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/lint-imports

# Compiles the engine once, where the test processes would each do it.
warm: .venv/dev
	$(BIN)/python tests/support/warm.py

docs: .venv/demo
	$(BIN)/duolayer schema --markdown > docs/reference.md
	$(BIN)/duolayer run partition --out runs/docs --force --set output.states=true
	cp runs/docs/trajectories.png docs/
	$(BIN)/duolayer margin paper_rows --out runs/docs --force
	cp runs/docs/margin.png docs/
	$(BIN)/duolayer sweep paper_rows --out runs/docs --force --set stop.steps=200000 \
	    --vary network.clusters.delay=lin:0:12s:7 --vary network.agents.delay=lin:0:12s:7
	cp runs/docs/stability.png docs/

$(BIN)/python:
	$(PYTHON) -m venv .venv
	-$(BIN)/python -m pip install --quiet uv

# uv installs ten times as fast, but only pip knows of a mirror set up for pip.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python $(1) || $(BIN)/python -m pip install --quiet $(1)

.venv/demo: pyproject.toml | $(BIN)/python
	$(call install,--editable .)
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(call install,--editable ".[dev]")
	touch $@ .venv/demo

# The test tools declare no lowest version, so they come second, at the newest that changes nothing else.
.venv-lowest/dev: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear $(@D)
	$(BIN)/uv pip install --quiet --python $(@D)/bin/python --resolution lowest-direct --editable ".[dask]"
	$(BIN)/uv pip freeze --quiet --python $(@D)/bin/python --exclude-editable | grep -v ^setuptools= > $(@D)/lowest.txt
	$(BIN)/uv pip install --quiet --python $(@D)/bin/python --constraint $(@D)/lowest.txt --editable ".[dev]"
	touch $@
