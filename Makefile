# Each target first installs what it needs into .venv, at the versions in uv.lock.
# Without uv on the PATH, uv itself is installed into .tools.

PYTHON ?= python3
BOOTSTRAP := $(if $(shell command -v uv),,.tools/bin/uv)
UV := $(or $(BOOTSTRAP),uv)
RUN := $(UV) run --frozen
PYTEST := $(RUN) pytest --numprocesses auto --maxprocesses 4 --dist loadfile
# Compiled once at install, or every process that is started would pay for it.
export UV_COMPILE_BYTECODE := 1

# The file's name travels in the environment, where no quote, space or $ in it means anything.
unexport INPUT
export GIVEN_INPUT := $(value INPUT)
EXPAND_HOME := case "$$GIVEN_INPUT" in "~/"*) GIVEN_INPUT="$$HOME/$${GIVEN_INPUT\#??}";; esac
INPUT_WORD := $${GIVEN_INPUT:+"$$GIVEN_INPUT"}

.PHONY: help demo bench test test-all lint docs setup setup-vdp

help:
	@echo "make demo [INPUT=file]  run a server, a job and a stream, and save a picture"
	@echo "make bench [INPUT=dir]  measure speed and quality, on your pictures and clips"
	@echo "make test               run the quicker tests"
	@echo "make test-all           run all the tests"
	@echo "make lint               check style, types and imports"
	@echo "make docs               generate the reference pages, and check the links"
	@echo "make setup              only install; the command is then .venv/bin/lumastack"
	@echo "make setup-vdp          also install ColorVideoVDP and PyTorch, for scores in JOD"

demo: $(BOOTSTRAP)
	@$(EXPAND_HOME); $(RUN) --no-dev lumastack demo -- $(INPUT_WORD)

bench: $(BOOTSTRAP)
	@$(EXPAND_HOME); $(RUN) --no-dev python benchmarks/bench -- $(INPUT_WORD)

test: $(BOOTSTRAP)
	$(PYTEST) -m "not slow" $(PYTEST_ARGS)

test-all: $(BOOTSTRAP)
	$(PYTEST) $(PYTEST_ARGS)

lint: $(BOOTSTRAP)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) mypy --explicit-package-bases docs/tools
	$(RUN) lint-imports

docs: $(BOOTSTRAP)
	$(RUN) python -m docs.tools

setup: $(BOOTSTRAP)
	$(UV) sync --frozen --inexact

setup-vdp: $(BOOTSTRAP)
	$(UV) sync --frozen --inexact --extra vdp

# Some distributions leave either venv or pip out of Python, so both are tried.
.tools/bin/uv:
	@echo "Installing uv into .tools"
	@{ $(PYTHON) -m venv .tools && .tools/bin/python -m pip install --quiet uv; } || \
	{ rm -rf .tools && $(PYTHON) -m pip install --quiet --target .tools uv; } || \
	{ echo "Cannot install uv: install uv, or Python's venv or pip (Debian: python3-venv)" >&2; exit 1; }
