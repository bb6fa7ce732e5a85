BIN := .venv/bin
READY := .venv/.installed

.PHONY: install demo lint test test-long test-install bench clean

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

# Tests in one file share fits, so a file stays on one worker. Sorted by their number of tests, the slowest
# files would come last.
test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-long: $(READY)
	$(BIN)/pytest -m long

test-install: $(READY)
	$(BIN)/pytest -m fresh

bench: $(READY)
	$(BIN)/python tests/benchmarks/bench.py $(PARTS)

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .hypothesis
