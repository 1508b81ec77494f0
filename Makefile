PYTHON ?= python3
VENV := .venv
PEERS := .venv-peers
RELEASED := .venv-released
RELEASE := b99e719

.PHONY: demo quick test lint docs bench

demo: $(VENV)/installed
	$(VENV)/bin/perishable compare thesis-backlog

quick: $(VENV)/installed-dev
	$(VENV)/bin/python -m pytest -n 2 --dist worksteal -m "not slow"

test: $(VENV)/installed-dev
	$(VENV)/bin/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/python .ci/check_layout.py

docs: $(VENV)/installed-dev
	$(VENV)/bin/python -m sphinx --quiet --fresh-env --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

bench: $(VENV)/installed $(PEERS)/installed $(RELEASED)/installed
	$(VENV)/bin/python benchmarks/jobs.py --released $(RELEASED)/bin/python $(JOBS)
	$(VENV)/bin/python benchmarks/speed.py $(PEERS)/bin/python

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(VENV)/bin/python -m pip install --quiet --editable '.[dev]'
	touch $@

$(RELEASED)/installed:
	$(PYTHON) -m venv $(RELEASED)
	$(RELEASED)/bin/python -m pip install --quiet "git+file://$(CURDIR)@$$(git rev-parse $(RELEASE))"
	touch $@

# mdpax asks for JAX's CUDA build, some gigabytes that a CPU has no use for, so its needs are listed by hand.
$(PEERS)/installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --requirement $<
	$(PEERS)/bin/python -m pip install --quiet --no-deps mdpax==0.2.2
	touch $@
