PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint bench pictures clean

demo: .venv/installed
	@if $(BIN)/python -c 'import sys, skinning.render as r; sys.exit(not r.has_display())'; \
	then $(BIN)/skinning view; \
	else echo "There is no display, so the demo is a picture."; $(BIN)/skinning render scenes/figure.yaml -o build/demo.png; fi

test: .venv/ready
	$(BIN)/python -m pytest -n auto --maxprocesses 4

test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	grep -oE '"[A-Za-z0-9._-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/bounds.txt --editable '.[test]'
	.venv-oldest/bin/python -m tests.install_extras --constraint .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pytest

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# make bench FILES="hero.glb other.glb --baseline ../older"
bench: .venv/ready .venv-blender/tried
	$(BIN)/python -m benchmarks --blender-python .venv-blender/bin/python $(FILES)

pictures: .venv/ready
	$(BIN)/python docs/make_pictures.py

clean:
	rm -rf .venv .venv-blender .venv-oldest build

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/ready: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m tests.install_extras
	touch $@

# bpy brings its own USD and numpy, and installs on one Python version only.
.venv-blender/tried:
	$(PYTHON) -m venv .venv-blender
	-.venv-blender/bin/python -m pip install --quiet bpy
	touch $@
