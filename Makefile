# Every target sets up what it needs in .venv; only Python 3.11+ and a C++20 compiler are assumed.
PYTHON ?= python3
# `make build LEVELS=v3` compiles for one instruction set: baseline, v3 or v4. Empty means all.
LEVELS ?=
BUILT := .venv/.built$(LEVELS:%=-%)
BIN := .venv/bin
CPP := $(wildcard cpp/*/*.cpp cpp/*/*.hpp)
BUILD_TOOLS = $$($(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['build-system']['requires'])") cmake ninja
EXTRA = $$($(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'])")

.PHONY: demo test lint format bench studies build clean

demo: build
	$(BIN)/endcap demo --out demo-results

test: build .venv/.extra-test
	$(BIN)/pytest

lint: build .venv/.extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP)

format: .venv/.extra-lint
	$(BIN)/ruff format
	$(BIN)/ruff check --fix
	$(BIN)/clang-format -i $(CPP)

bench: build .venv/.extra-bench
	$(BIN)/python -m bench.speed

studies: build .venv/.extra-bench
	$(BIN)/python -m bench.studies

build: $(BUILT)

clean:
	rm -rf .venv build demo-results

.venv/.tools: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(BUILD_TOOLS)
	touch $@

.venv/.extra-%: .venv/.tools
	$(BIN)/pip install --quiet $(EXTRA)
	touch $@

$(BUILT): .venv/.tools CMakeLists.txt $(CPP)
	@echo "Compiling the kernels; the first build takes a minute or two."
	rm -f .venv/.built*
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install --quiet --no-build-isolation --editable . \
		--config-settings=build-dir=build --config-settings=cmake.define.ENDCAP_LEVELS=$(LEVELS)
	touch $@
