PYTHON ?= $(firstword $(foreach v,3.13 3.12 3.11,$(shell python$(v) -c '' 2>/dev/null && echo python$(v))) python3)
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test lint install

demo: $(INSTALLED)  ## sweep the paper's four models over generated graphs
	$(BIN)/eqexp run -m instance=myciel3,myciel4,queen5_5 model=M1,M2,M1P,M2P time_limit=10
	$(BIN)/eqexp leaderboard --mine

# The tests start hundreds of processes, which should find the bytecode and the kernels compiled.
test: $(INSTALLED)
	$(BIN)/python -m compileall -q eqexp
	$(BIN)/python -c "import eqexp; eqexp.solve([(0, 1)])"
	$(BIN)/python -m pytest -n 2 --dist loadgroup

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
