PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= test
# This folder, or a wheel that was built from it.
FROM ?= .
EVERYTHING ?= test,lint,lsp,openfst,spacy,spark
DATA ?= ../shared/data
BIN := $(VENV)/bin
PACKAGE := compiler grammars runtime toolkit training
SOURCES := pyproject.toml setup.py $(shell find builder $(PACKAGE) -type f \
	-not -path '*/__pycache__/*' -not -path 'toolkit/models/*' -not -name '*.so')
INSTALLED := $(VENV)/.installed-$(EXTRAS)

.PHONY: demo test lint api fuzz asan benchmark accuracy raw_text methods scaling conformance survey pairs readings analyser silver digests models install wheel clean

demo: install
	echo "Janet will back the bill. It isn't Dr. Lee's, and it costs \$$3.50." | $(BIN)/tagloom tag

test: install
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(PYTEST_FLAGS)

lint:
	$(MAKE) install EXTRAS=$(EVERYTHING)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p tagloom

api:
	$(PYTHON) docs/make_api.py

fuzz: install
	cd tests && $(abspath $(BIN))/python -m fuzz $(FUZZ_FLAGS)

# The tests and the fuzzing under GCC's AddressSanitizer, built from a copy so that no object file
# is shared with the usual build. Python's own allocator would hide small overruns.
ASAN := build/asan
SANITIZED = env ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc \
	LD_PRELOAD="$(shell gcc -print-file-name=libasan.so) $(shell gcc -print-file-name=libstdc++.so)"

asan:
	test -x $(ASAN)/venv/bin/pip || $(PYTHON) -m venv $(ASAN)/venv
	rm -rf $(ASAN)/source && mkdir $(ASAN)/source
	@tar -c $(SOURCES) README.md LICENSE | tar -x -C $(ASAN)/source
	CC=gcc CFLAGS="-fsanitize=address -fno-omit-frame-pointer" LDFLAGS=-fsanitize=address \
		$(SANITIZED) $(ASAN)/venv/bin/pip install --quiet './$(ASAN)/source[test,spacy]' pyarrow
	nm -D $$(find $(ASAN)/venv -name 'reader.*.so' -path '*/tagloom/runtime/formats/*') | grep -q __asan_report
	$(SANITIZED) $(ASAN)/venv/bin/python -m pytest --capture=sys $(PYTEST_FLAGS)
	cd tests && $(SANITIZED) ../$(ASAN)/venv/bin/python -m fuzz $(FUZZ_FLAGS)

# PARTS names some of a command's tables. WRITE=1 puts the figures into the docs.
MEASURE = $(BIN)/python -m benchmarks.$@ $(DATA) $(1) $(if $(WRITE),--write) $(if $(PARTS),--parts $(PARTS))

# GRAMMARS adds the parts for Constraint Grammar. ENCODER is that of the teacher of `make models`.
benchmark:
	$(MAKE) install EXTRAS=benchmarks
	$(call MEASURE,$(GRAMMARS) $(if $(ENCODER),--encoder $(ENCODER)))

analyser:
	$(MAKE) install EXTRAS=benchmarks
	$(call MEASURE,$(GRAMMARS))

accuracy conformance methods pairs raw_text readings silver:
	$(MAKE) install EXTRAS=benchmarks
	$(MEASURE)

scaling:
	$(MAKE) install EXTRAS=benchmarks,spark
	$(MEASURE)

survey:
	$(MAKE) benchmark PARTS="survey cg-tests"

# Before and after a change that should alter no output.
digests: install
	$(call MEASURE,$(GRAMMARS))

# The teacher's weights and labels stay in build/teacher, and are not made again.
models:
	$(MAKE) install EXTRAS=teacher,models
	$(BIN)/python grammars/english/rebuild.py $(DATA) $(if $(ENCODER),--encoder $(ENCODER))

# A regular install, so that tests run on what users get. Only what has changed is built again.
install: $(INSTALLED)

$(INSTALLED): $(SOURCES)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet '$(FROM)[$(EXTRAS)]'
	touch $@

# auditwheel gives it the oldest manylinux tag that its use of the C library allows, and packs it.
WHEEL := build/wheel

wheel:
	test -x $(WHEEL)/bin/pip || $(PYTHON) -m venv $(WHEEL)
	$(WHEEL)/bin/pip install --quiet 'auditwheel>=6.4' patchelf
	rm -rf $(WHEEL)/plain
	$(WHEEL)/bin/pip wheel --quiet --no-deps --wheel-dir $(WHEEL)/plain .
	PATH="$(abspath $(WHEEL))/bin:$$PATH" auditwheel repair --wheel-dir dist $(WHEEL)/plain/*.whl

clean:
	rm -rf $(VENV) build dist *.egg-info toolkit/models
	find $(PACKAGE) -name '*.so' -delete
