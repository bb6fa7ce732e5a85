BIN := .venv/bin
READY := .venv/.installed
LOWEST := .venv-lowest
TESTS := -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: install demo lint docs test test-long test-install test-lowest bench clean

install: $(READY)

# pip compiles bytecode as it installs; without that, importing PyMC takes four times as long.
$(READY): pyproject.toml constraints.txt
	@test -x $(BIN)/python || { python=$$(sh .ci/find-python) && "$$python" -m venv .venv; }
	$(BIN)/python -m pip install --quiet --compile --constraint constraints.txt --editable ".[dev]"
	@touch $@

demo: $(READY)
	$(BIN)/baranov run case_studies/bigeye/assessment.toml --out results/demo --overwrite

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning, such as a link that leads nowhere, fails the build. Every page is read again, so that none is missed.
docs: $(READY)
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --builder html docs docs/_site

# Tests in one file share fits, so a file stays on one worker. Sorted by their number of tests, the slowest
# files would come last.
test: lint docs
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(TESTS)

test-long: $(READY)
	$(BIN)/pytest -m long

test-install: $(READY)
	$(BIN)/pytest -m fresh

# In an environment of its own, with the oldest release of each dependency that pyproject.toml allows.
test-lowest:
	@test -x $(LOWEST)/bin/python || { python=$$(sh .ci/find-python 3.12) && "$$python" -m venv $(LOWEST); }
	$(LOWEST)/bin/python .ci/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --compile --constraint $(LOWEST)/constraints.txt --editable ".[dev]"
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest $(TESTS)

bench: $(READY)
	$(BIN)/python tests/benchmarks/bench.py $(PARTS)

clean:
	rm -rf .venv .venv-lowest .mypy_cache .pytest_cache .ruff_cache .hypothesis docs/_site
