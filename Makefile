PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: docs demo test quick lowest lint clients bench performance notebooks wheel

demo: $(VENV)/.plot
	$(BIN)/python examples/demo.py

# The manual as a site, in build/site. A warning is an error.
docs: $(VENV)/.docs
	rm -rf build/site docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/site/.doctrees docs build/site

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto

quick: $(VENV)/.dev
	$(BIN)/pytest -q -n auto -m "not slow"

# The tests, on the oldest version of each library that pyproject.toml allows.
# Old libraries use what their own newer dependencies deprecate.
lowest: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip compile --quiet pyproject.toml --extra all --resolution lowest-direct \
		--python .venv-lowest --output-file .venv-lowest/lowest.txt
	$(BIN)/uv pip install --quiet --python .venv-lowest -r .venv-lowest/lowest.txt --editable ".[dev]"
	.venv-lowest/bin/pytest -q -n auto -W ignore::DeprecationWarning

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The steps of docs/reference/exporting.md, in whichever of PROJ, GDAL, QGIS and proj4js are installed.
clients: $(VENV)/.dev
	$(BIN)/pytest tests/clients/test_programs.py -q -rs

bench: $(VENV)/.dev
	$(BIN)/pytest benchmarks -q --benchmark-quiet

# Rewrites docs/performance.md. The optional peers install only on Python 3.12 and later.
performance: $(VENV)/.dev $(VENV)/.peers
	$(BIN)/python -m benchmarks.publish

# Rewrites the notebooks' stored output.
notebooks: $(VENV)/.dev
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

wheel: $(VENV)/.dev
	$(BIN)/python -m build --wheel

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra that has been installed.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
