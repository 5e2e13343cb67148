# Each target sets up .venv by itself. Flags go in ARGS: make run ARGS="--seed 3"
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint

run: $(VENV)/installed
	$(BIN)/python -m carla_app.run --town Town05 $(ARGS)

test: lint
	$(BIN)/python -m pytest -n auto $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip

# Ultralytics asks for the OpenCV build that needs libGL. A server without it gets the other one.
$(VENV)/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing into $(VENV). The first time takes some minutes, mostly for PyTorch."
	$(BIN)/pip install --quiet --editable .
	@$(BIN)/python -c "import cv2" 2>/dev/null || \
		$(BIN)/pip install --quiet --force-reinstall --no-deps opencv-python-headless
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable ".[dev,sumo,dask]"
	@touch $@
