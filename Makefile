PYTHON ?= python3
BIN := .venv/bin
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: install demo test test-slow lint bench pins

install: .venv/installed

.venv/installed: pyproject.toml requirements/dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements/dev.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

demo: install
	$(BIN)/streetair demo $(ARGS)

test: install
	$(BIN)/pytest --numprocesses 2 -m "not slow" $(ARGS)

# Faults, live cities, the browser, the deployment and real data. These often wait, so two cores take three.
test-slow: install
	$(BIN)/pytest --numprocesses 3 -m slow $(ARGS)

# CITY is a folder of Paris, with the years 2022 and 2023.
bench: install
	$(BIN)/python -m benchmarks $(or $(CITY),$(STREETAIR_DATA)/cities/paris) $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. run.txt is what the images install; dev.txt adds the embedded servers and the test tools.
pins:
	$(COMPILE) --all-extras --output-file requirements/dev.txt
	$(COMPILE) --constraint requirements/dev.txt --output-file requirements/run.txt
