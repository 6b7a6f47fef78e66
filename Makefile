PYTHON ?= python3

.PHONY: demo test lint bench pins

demo: .venv/ready
	.venv/bin/twolevel solve examples/hospital.toml --out out/demo
	.venv/bin/twolevel assess out/demo --samples 4

test: .venv-test/ready
	.venv-test/bin/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks

COMPILE = .venv-test/bin/uv pip compile pyproject.toml --quiet --universal --no-header --no-annotate --python-version 3.11

pins: .venv-test/ready
	$(COMPILE) --extra s3 --output-file requirements.txt
	$(COMPILE) --extra test --constraint requirements.txt --output-file requirements-test.txt
	$(COMPILE) --extra benchmarks --constraint requirements.txt --output-file requirements-bench.txt

.venv/ready: requirements.txt pyproject.toml
.venv-test/ready: requirements-test.txt pyproject.toml
.venv-bench/ready: requirements-bench.txt pyproject.toml
.venv/ready .venv-test/ready .venv-bench/ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --no-deps --requirement $<
	$(@D)/bin/pip install --quiet --no-deps --editable .
	touch $@
