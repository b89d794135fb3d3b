# Every target sets up what it needs in .venv; only Python 3.11+ and a C++20 compiler are assumed.
PYTHON ?= python3
# `make build LEVELS=v3` compiles for one instruction set: baseline, v3 or v4. Empty means all.
LEVELS ?=
# `make bench ONLY=var` runs one module, and `make bench QUICK=1` each module's first table, briefly.
ONLY ?=
QUICK ?=

VENV := .venv
BUILD := build/release
SANITIZE := OFF
BUILT := $(VENV)/.built$(LEVELS:%=-%)
BIN := $(VENV)/bin
CPP := $(wildcard cpp/*/*.[ch]pp cpp/kernels/*/*.[ch]pp)
BUILD_TOOLS = $$($(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['build-system']['requires'])") cmake ninja
EXTRA = $$($(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'])")

.PHONY: demo test newest lint format bench studies sanitize packages build clean

demo: build
	$(BIN)/endcap demo --retailer --out demo-results

test: build $(VENV)/.extra-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# A newer Python gets newer libraries. One instruction set is enough to find what they break.
newest:
	$(MAKE) PYTHON=$$($(PYTHON) .ci/newest_python.py) VENV=build/newest/venv BUILD=build/newest \
		LEVELS=baseline build
	build/newest/venv/bin/pip install --quiet hypothesis pytest
	build/newest/venv/bin/endcap demo --retailer --out build/newest/demo-results
	OPENBLAS_NUM_THREADS=1 build/newest/venv/bin/pytest tests/test_storage.py \
		tests/data/test_calendar.py tests/data/test_aggregate.py

lint: build $(VENV)/.extra-lint $(VENV)/.extra-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP) bench/*.cpp

format: $(VENV)/.extra-lint
	$(BIN)/ruff format
	$(BIN)/ruff check --fix
	$(BIN)/clang-format -i $(CPP) bench/*.cpp

bench: build $(VENV)/.extra-bench
	$(BIN)/python -m bench.speed $(QUICK:%=--quick) $(ONLY)

studies: build $(VENV)/.extra-bench
	$(BIN)/python -m bench.studies $(ONLY)

# With GCC on Linux. Python is not built with the sanitizer, so its runtime is loaded first, and
# C++'s with it so that exceptions work. Python never frees all it holds, so leaks are not counted.
sanitize:
	$(MAKE) VENV=build/sanitize/venv BUILD=build/sanitize SANITIZE=ON LEVELS=$(or $(LEVELS),v3) \
		build build/sanitize/venv/.extra-test
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		build/sanitize/venv/bin/pytest --capture=sys tests/kernels

packages: $(VENV)/.extra-packages
	PYTHON=$(abspath $(BIN))/python .ci/packages

build: $(BUILT)

clean:
	rm -rf .venv build dist demo-results

$(VENV)/.tools: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet $(BUILD_TOOLS)
	touch $@

$(VENV)/.extra-%: $(VENV)/.tools
	$(BIN)/pip install --quiet $(EXTRA)
	touch $@

$(BUILT): $(VENV)/.tools CMakeLists.txt $(CPP)
	@echo "Compiling the kernels; the first build takes a few minutes."
	rm -f $(VENV)/.built*
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install --quiet --no-build-isolation --editable . \
		--config-settings=build-dir=$(BUILD) \
		--config-settings=cmake.define.ENDCAP_LEVELS=$(LEVELS) \
		--config-settings=cmake.define.ENDCAP_SANITIZE=$(SANITIZE)
	touch $@
