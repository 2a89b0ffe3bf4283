PYTHON ?= python3
BIN := .venv/bin
SOURCE := examples flows intake models reports schemas tasks warehouse
UV_INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode
PEERS := build/peers/bin/python
export DO_NOT_TRACK ?= 1

.PHONY: install demo test test-all quick lint calibrate bench kills pins

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	$(UV_INSTALL) --python $(BIN)/python --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/garansi demo demo

# Many tests start Python anew, so the source is compiled first. tests/conftest.py groups and
# orders the tests.
test test-all quick: install
	$(BIN)/python -m compileall -q garansi $(SOURCE)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder $(SELECTED)

test: SELECTED := -m "not long"
quick: SELECTED := -m "not long and not server and not slow"

# mypy needs the installed shape, so the folders are linked into a throw-away package.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed/garansi && mkdir -p build/typed/garansi
	ln -s $(addprefix $(CURDIR)/,$(SOURCE) $(filter-out %__pycache__,$(wildcard garansi/*))) build/typed/garansi/
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p garansi

calibrate: install
	$(BIN)/python benchmarks/calibrate.py
	$(BIN)/python benchmarks/calibrate_usage.py
	$(BIN)/python benchmarks/early_warning.py

# The peers need an older pandas, so they get an environment of their own.
bench: install
	test -x $(PEERS) || $(BIN)/uv venv --quiet --python $(BIN)/python build/peers
	$(UV_INSTALL) --python $(PEERS) --requirement benchmarks/speed/peers.txt
	$(BIN)/python benchmarks/speed/compare.py $(PEERS) $(PARTS)

kills: install
	$(BIN)/python benchmarks/kills.py

pins: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml --output-file constraints.txt
