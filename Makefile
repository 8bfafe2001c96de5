# Every target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ON_PATH := PATH="$(abspath $(BIN)):$$PATH"
CORE := src/whatbywhat/_core
CYTHON := $(wildcard $(CORE)/*.pyx $(CORE)/*.pxi $(CORE)/*/*.pxi $(CORE)/*/*.pxd)
COMPILED := setup.py $(CYTHON) $(wildcard $(CORE)/c/*.h)

.PHONY: demo test lint bench bench-quick wheel clean
.PRECIOUS: $(VENV)/%.group

demo: $(VENV)/package
	$(BIN)/python examples/demo.py

test: $(VENV)/package $(VENV)/test.group
	$(BIN)/python -m pytest -q --numprocesses=auto --maxprocesses=4 --dist=worksteal

lint: $(VENV)/package $(VENV)/lint.group
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(ON_PATH) cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m mypy.stubtest --ignore-disjoint-bases whatbywhat._core.engine whatbywhat._core.cpu

bench: $(VENV)/package $(VENV)/bench.group
	$(BIN)/python -m pytest -q -c bench/pytest.ini bench --report=docs $(if $(AGAINST),--against=$(AGAINST))

bench-quick: $(VENV)/package $(VENV)/bench.group
	$(BIN)/python -m pytest -q -c bench/pytest.ini bench --quick --report=out/bench-quick

# `build` makes the wheel from the sdist, which shows that the sdist is complete.
wheel: $(VENV)/wheel.group
	rm -rf dist wheelhouse
	$(BIN)/python -m build
	$(ON_PATH) auditwheel repair --strip dist/*.whl

clean:
	rm -rf $(VENV) build dist wheelhouse src/*.egg-info src/whatbywhat/_core/*.so

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	touch $@

$(VENV)/package: $(VENV)/created pyproject.toml $(COMPILED)
	@echo "Compiling the engine, which takes a minute or two"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/%.group: $(VENV)/created pyproject.toml
	$(BIN)/python -m pip install --quiet --group $*
	touch $@
