# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test soak booted deb lint bench fuzz clean

demo: .venv/.demo
	@exec $(BIN)/ehgw-hil demo $(ARGS)

PYTEST := $(BIN)/pytest --numprocesses=auto --maxprocesses=4
test: .venv/.dev
	$(PYTEST) -m 'not soak and not booted' $(ARGS)

soak: .venv/.dev .venv/peers/.installed
	$(PYTEST) -m soak $(ARGS)

booted: .venv/.dev
	$(BIN)/pytest -m booted tests/deploy $(ARGS)

deb: | $(BIN)/pip
	@PYTHON=$(BIN)/python systemd/debian/build.sh $(ARCH)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

BENCHES ?= $(basename $(notdir $(filter-out tests/bench/_%,$(wildcard tests/bench/*.py))))
bench: .venv/.dev
	@missed=; for name in $(BENCHES); do \
		printf '\n== %s\n' $$name; $(BIN)/python -m tests.bench.$$name || missed="$$missed $$name"; \
	done; test -z "$$missed" || { echo "Targets missed in:$$missed"; exit 1; }

FUZZ_S ?= 180
fuzz: .venv/.dev
	$(BIN)/pip install --quiet atheris
	for name in frames messages history documents; do \
		$(BIN)/python -m tests.fuzz.$$name -max_total_time=$(FUZZ_S) || exit 1; \
	done

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ehgw needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.%: pyproject.toml | $(BIN)/pip
	@echo "Installing ehgw[$*] into .venv; this takes a minute, once."
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

# Other stacks' own programs, for tests/devices/test_peers.py. ESPHome pins an older paho-mqtt than ours.
.venv/peers/.installed: tests/devices/peers.txt | $(BIN)/pip
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --requirement $<
	@touch $@

clean:
	rm -rf .venv build dist .hypothesis .*_cache
