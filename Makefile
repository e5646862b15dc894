PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ARGS ?=
DEMO := runs/demo

.PHONY: setup demo test test-px4 lint

setup: $(VENV)/.ready

# pip would compile the libraries on one core, and their tests too. Like pip, this goes on past
# any file that does not compile.
$(VENV)/.installed: setup.cfg setup.py requirements.txt requirements-ros.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	-$(BIN)/python -m compileall -qq -j 0 -x 'site-packages/.*/tests?/' $(VENV)/lib
	touch $@

# The modules, and by short simulations the planners, are compiled so that no flight waits.
$(VENV)/.ready: $(VENV)/.installed
	$(BIN)/python -m compileall -q uav_deploy_ros
	$(BIN)/uav-deploy simulate --json > /dev/null
	$(BIN)/uav-deploy simulate --json --planner ga > /dev/null
	$(BIN)/uav-deploy init --phones --force --out $(VENV)/valley.yaml > /dev/null
	$(BIN)/uav-deploy check $(VENV)/valley.yaml --rehearse-s 600 > /dev/null
	touch $@

demo: setup
	mkdir -p $(DEMO)
	$(BIN)/uav-deploy init --phones --force --out $(DEMO)/valley.yaml
	$(BIN)/uav-deploy fly $(DEMO)/valley.yaml --speed 10 $(ARGS)

# Three workers keep two cores busy, since flights and relays spend much of their time waiting.
test: setup
	$(BIN)/python -m pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

# Gazebo keeps near real time, and so to one core.
test-px4: setup
	$(BIN)/python -m pytest --px4 -m px4 --numprocesses 2 --dist loadgroup $(ARGS)

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
