# Every target first installs the locked packages into .venv.
# Options go in ARGS, as in: make book ARGS="--only likelihood"

PYTHON ?= python3
VENV ?= .venv
SEEDS ?= 1 2 3
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

# Notebooks, fits and tests run side by side, so each takes one BLAS thread.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
export VECLIB_MAXIMUM_THREADS := 1

.PHONY: book test test-core lint test-wheel test-lab test-seeds test-rounding replicate tolerances pdf handout notebooks peers study-2021 designs install lock clean help

book: $(INSTALLED) ## Run every notebook and build _build/html/index.html
	$(BIN)/gpcore book $(ARGS)

test: $(INSTALLED) ## Unit tests, the manual's examples, nbval and the browser test
	$(BIN)/pytest -n 2 --dist loadscope --no-loadscope-reorder $(ARGS)

test-core: $(INSTALLED) ## The library's tests alone: no notebook, browser or cluster
	$(BIN)/pytest -n 2 --dist loadscope tests/gpcore gpcore $(ARGS)

lint: $(INSTALLED) ## Style, formatting and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-wheel: $(INSTALLED) ## Install a wheel elsewhere, then fit a file and build the book with it
	$(BIN)/pytest -m wheel tests/test_wheel.py $(ARGS)

test-lab: $(INSTALLED) ## Run the lab's notebooks in Chromium, with PYODIDE=DIR or from the CDN
	PYODIDE="$(PYODIDE)" $(BIN)/pytest -m lab tests/gpbook/course/test_lab_in_chromium.py $(ARGS)

test-seeds: $(INSTALLED) ## Run the course's chapters with seeds 1 to 10; resumes where it stopped
	$(BIN)/pytest -m seeds tests/gpbook/site/test_seeds.py $(ARGS)

test-rounding: $(INSTALLED) ## Test the notebooks with their arithmetic nudged, once for each of SEEDS
	status=0; for seed in $(SEEDS); do \
		GPCORE_NUDGE=$$seed $(BIN)/pytest -n 2 --dist loadscope notebooks $(ARGS) || status=1; \
	done; exit $$status

replicate: $(INSTALLED) ## Rerun the paper from the authors' files, and judge the run
	$(BIN)/gpcore replicate $(ARGS)

tolerances: $(INSTALLED) ## Measure how far rounding moves each result of the paper
	$(BIN)/python -m gpbook.study.replication.tolerances $(ARGS)

pdf: $(INSTALLED) ## Print the book to _build/book.pdf (needs Chromium or Chrome)
	$(BIN)/gpcore pdf $(ARGS)

handout: $(INSTALLED) ## Export the worksheets to _build/handout
	$(BIN)/gpcore handout $(ARGS)

notebooks: $(INSTALLED) ## Rerun the notebooks and store their outputs in the checkout
	$(BIN)/python -m gpbook.site.refresh $(ARGS)

peers: $(INSTALLED) ## Run the other GP libraries, each in an environment of its own
	$(BIN)/python -m gpbook.study.peers $(ARGS)

study-2021: $(INSTALLED) ## Run the study in the library versions of 2021 (needs Python 3.7)
	$(BIN)/python -m gpbook.study.vintage $(ARGS)

designs: $(INSTALLED) ## Regenerate the study's designs in data/designs
	$(BIN)/gpcore study designs data/designs

install: $(INSTALLED) ## Only install

lock: ## Update requirements.txt from pyproject.toml (needs uv)
	uv pip compile pyproject.toml --quiet --universal --python-version 3.11.5 --extra dev \
		--no-annotate --custom-compile-command "make lock" --output-file requirements.txt

clean: ## Remove the site, the PDF and the caches; keep records and the hand-out
	rm -rf _build/html _build/book.pdf _build/.doctrees _build/jupyter_execute
	rm -rf .pytest_cache .mypy_cache .ruff_cache

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "%-14s %s\n", $$1, $$2 }' Makefile

$(INSTALLED): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11, 5) and \
		"The book needs Python 3.11.5 or later. Name one, as in: make PYTHON=python3.13")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --disable-pip-version-check --progress-bar off -r requirements.txt
	$(BIN)/pip install --disable-pip-version-check --quiet --no-deps -e .
	touch $@
