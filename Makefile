first_python = $(firstword $(foreach v,$(1),$(shell python$(v) -c '' 2>/dev/null && echo python$(v))) python3)
PYTHON ?= $(call first_python,3.13 3.12 3.11)
OLDEST_PYTHON ?= $(call first_python,3.11 3.12)
BIN := .venv/bin
INSTALLED := .venv/.installed
FLOORS ?= .venv/floors
# The license that comes with gurobipy 12 has expired. With one of your own, set this to 12.0.0.
FLOORS_GUROBIPY ?= 13.0.0
# One more than two cores, since many tests wait for a process or a queue.
WORKERS ?= 3

.PHONY: demo check test floors lint install

demo: $(INSTALLED)  ## sweep the paper's four models over generated graphs
	$(BIN)/eqexp run -m instance=myciel3,myciel4,queen5_5 model=M1,M2,M1P,M2P time_limit=10
	$(BIN)/eqexp leaderboard --mine

# The tests start hundreds of processes, which should find the bytecode and the kernels compiled.
define run_tests
	$(1)/python -m compileall -q eqexp
	$(1)/python -c "import eqexp; eqexp.solve([(0, 1)])"
	$(1)/python -m pytest -n $(WORKERS) --dist loadgroup $(TESTS)
endef

check: TESTS = -m "not slow"
check: lint test

test: $(INSTALLED)
	$(call run_tests,$(BIN))

floors:  ## the tests on the oldest versions that pyproject.toml allows; needs Python 3.11 or 3.12
	test -x $(FLOORS)/bin/pip || $(OLDEST_PYTHON) -m venv $(FLOORS)
	grep -oE '"[A-Za-z0-9_-]+>=[^,"]+' pyproject.toml \
		| sed 's/"//; s/>=/==/; s/^gurobipy==.*/gurobipy==$(FLOORS_GUROBIPY)/' > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(FLOORS)/floors.txt --editable '.[test]'
	$(call run_tests,$(FLOORS)/bin)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
