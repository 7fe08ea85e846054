PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= test
EVERYTHING := test,lint,openfst,spacy,spark
DATA ?= ../shared/data
BIN := $(VENV)/bin
PACKAGE := compiler grammars runtime toolkit training
SOURCES := pyproject.toml setup.py $(shell find $(PACKAGE) -type f \
	-not -path '*/__pycache__/*' -not -path 'toolkit/models/*' -not -name '*.so')
INSTALLED := $(VENV)/.installed-$(EXTRAS)

.PHONY: demo test lint benchmark conformance models install clean

demo: install
	echo "Janet will back the bill. It isn't Dr. Lee's, and it costs \$$3.50." | $(BIN)/tagloom tag

test: install
	$(BIN)/python -m pytest $(PYTEST_FLAGS)

lint:
	$(MAKE) install EXTRAS=$(EVERYTHING)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p tagloom

benchmark conformance:
	$(MAKE) install EXTRAS=benchmarks
	$(BIN)/python benchmarks/$@.py $(DATA)

models: install
	$(BIN)/python grammars/english/rebuild.py $(DATA)

# A regular install, so that tests run on what users get. Unchanged extensions are not rebuilt.
install: $(INSTALLED)

$(INSTALLED): $(SOURCES)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	find build/lib* -type f -not -name '*.so' -delete 2>/dev/null || true
	$(BIN)/pip install --quiet '.[$(EXTRAS)]'
	touch $@

clean:
	rm -rf $(VENV) build dist *.egg-info toolkit/models */*.so */*/*.so
