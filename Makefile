# Every target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ON_PATH := PATH="$(abspath $(BIN)):$$PATH"
CORE := src/whatbywhat/_core
CYTHON := $(wildcard $(CORE)/*.pyx $(CORE)/*.pxi $(CORE)/*/*.pxi $(CORE)/*/*.pxd)
COMPILED := setup.py $(CYTHON) $(wildcard $(CORE)/c/*.h)

PYTEST := $(BIN)/python -m pytest -q --numprocesses=auto --maxprocesses=4 --dist=worksteal
KERNEL ?= $(shell $(BIN)/python -c "from whatbywhat._core import KERNEL; print(KERNEL)")

.PHONY: demo test test-slow coverage lint hooks docs kernel bench bench-quick sdist wheel wheel-windows clean
.PRECIOUS: $(VENV)/%.group

demo: $(VENV)/package
	@$(BIN)/python examples/demo.py

test: $(VENV)/package $(VENV)/test.group
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/package $(VENV)/test.group
	$(PYTEST) -m slow

coverage: $(VENV)/package $(VENV)/test.group $(VENV)/coverage.group
	$(PYTEST) --cov --cov-report=term-missing:skip-covered --cov-report=html:out/coverage

lint: $(VENV)/package $(VENV)/lint.group
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(ON_PATH) cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m mypy.stubtest --ignore-disjoint-bases whatbywhat._core.engine whatbywhat._core.cpu
	$(BIN)/python .ci/check_docstrings.py

hooks: $(VENV)/hooks.group
	$(BIN)/pre-commit install

docs: $(VENV)/package $(VENV)/docs.group
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site docs out/site
	@echo "Read it with: $(BIN)/python -m http.server --bind 127.0.0.1 --directory out/site"

# It needs the package to be installed, but not to be up to date.
kernel: $(VENV)/kernel.group
	WHATBYWHAT_ONLY_KERNEL=$(KERNEL) $(BIN)/python setup.py --quiet build_ext --inplace --force

bench: $(VENV)/package $(VENV)/bench.group
	$(BIN)/python -m pytest -q -c bench/pytest.ini bench --report=docs --readme=README.md $(if $(AGAINST),--against=$(AGAINST))

bench-quick: $(VENV)/package $(VENV)/bench.group
	$(BIN)/python -m pytest -q -c bench/pytest.ini bench --quick --report=out/bench-quick

sdist: $(VENV)/wheel.group
	rm -rf dist
	$(BIN)/python -m build --quiet --sdist

# Wheels are made from the sdist, which shows that it is complete.
wheel: sdist
	rm -f wheelhouse/*linux*.whl
	$(BIN)/python -m pip wheel --quiet --no-deps --no-cache-dir --wheel-dir dist dist/*.tar.gz
	$(ON_PATH) auditwheel repair --strip dist/*.whl

wheel-windows: sdist
	rm -f wheelhouse/*win_amd64.whl
	VENV=$(VENV) .ci/build-windows

clean:
	rm -rf $(VENV) build dist wheelhouse src/*.egg-info src/whatbywhat/_core/*.so
	rm -rf docs/gallery docs/reference/names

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
