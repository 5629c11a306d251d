# Needs only Python 3.11 or later. uv is installed into .uv, and rigd into .venv.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && { command -v $$p; break; }; done)
UV = .uv/bin/uv
SYNC = $(UV) sync --quiet --frozen --inexact --compile-bytecode --python .uv/bin/python
BIN = .venv/bin
# uv compiles only the dependencies. Where Python may not write bytecode, each process would compile rigd anew.
COMPILE = $(BIN)/python -m compileall -q rig drivers simulators analysis

.PHONY: demo test lint install dev peers

demo: install
	$(BIN)/rigd start --plan onoff_90C.yaml --simulate

# Two workers to a core, because the tests in real time mostly wait.
test: dev
	$(BIN)/pytest -q --dist worksteal -n $$($(BIN)/python -c 'import os; print(min(8, 2 * os.cpu_count()))')

lint: dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(UV)
	$(SYNC) --no-dev
	$(COMPILE)

dev: $(UV)
	$(SYNC)
	$(COMPILE)

# What benchmarks/ measures rigd against.
peers: $(UV)
	$(SYNC) --group peers

$(UV):
	@test -n "$(PYTHON)" || { echo "rigd needs Python 3.11 or later; name one, as in make PYTHON=/opt/python/bin/python3"; exit 1; }
	@echo "Installing rigd into .venv; the first time takes a minute."
	$(PYTHON) -m venv .uv
	.uv/bin/python -m pip install --quiet --disable-pip-version-check uv
