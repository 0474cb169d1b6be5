# docs/development.md describes the targets.

# PyQGIS imports only in the system's Python, which need not be the first on the path.
SYSTEM_PYTHON ?= /usr/bin/python3
PYTHON := .venv/bin/python
PACKAGING := .venv-package
STAGED := build/plugins/helmert_plugin
# The release of Debian that test-current runs on. trixie has QGIS 3.40.
SUITE ?= sid
CONDA ?= micromamba
OLDEST ?= $(CURDIR)/.venv-oldest
PARALLEL ?= --numprocesses auto --maxprocesses 4 --dist loadfile
VERSION = $(shell sed -n 's/^version *= *//p' metadata.txt)

.PHONY: demo test test-postgis test-current test-oldest lint bench stage package wheel system clean
.NOTPARALLEL:

demo: system stage
	$(SYSTEM_PYTHON) -m tests.demo build/plugins build/demo

test: .venv/.installed package wheel
	$(PYTHON) -m pytest $(PARALLEL) $(ARGS)

test-postgis: .venv/.installed
	.ci/apt-install postgresql postgresql-postgis
	$(PYTHON) -m pytest -m postgis $(ARGS)

test-current: package wheel
	.ci/chroot $(SUITE) python3 -m pytest $(PARALLEL) $(ARGS)

test-oldest: $(OLDEST)/.installed
	$(CONDA) run --prefix $(OLDEST) python -m pytest --without-qgis $(PARALLEL) $(ARGS)

lint: .venv/.installed .venv/stubs
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(PYTHON) -m bandit --quiet --recursive helmert_plugin
	$(PYTHON) -m tests.qt6_check helmert_plugin tests

bench: .venv/.installed stage
	$(PYTHON) -m tests.benchmarks $(ARGS)

# pyproject.toml lays the wheel out in the same way, and a test compares the two.
stage:
	rm -rf $(STAGED)
	mkdir -p $(STAGED)
	cp -R helmert_plugin/. metadata.txt LICENSE resources $(STAGED)
	find $(STAGED) -name __pycache__ -prune -exec rm -rf {} +

package: stage $(PACKAGING)/.installed
	.ci/package $(PACKAGING)/bin/qgis-plugin-ci $(STAGED) $(VERSION)

wheel: $(PACKAGING)/.installed
	rm -f dist/*.whl
	$(PACKAGING)/bin/hatchling build --target wheel

system:
	@.ci/apt-install $$(cat .ci/debian-packages.txt)

# numpy is held at the system's version, which QGIS and GDAL were compiled against.
.venv/.installed: .ci/requirements-test.txt | system
	test -x $(PYTHON) || $(SYSTEM_PYTHON) -m venv --system-site-packages .venv
	$(PYTHON) -m pip install --quiet --requirement $< \
		"numpy==$$($(SYSTEM_PYTHON) -c 'import numpy; print(numpy.__version__)')"
	touch $@

# mypy reads numpy's types from here, so that its verdict does not depend on the system's numpy. It is never imported.
.venv/stubs: | .venv/.installed
	$(PYTHON) -m pip install --quiet --no-deps --only-binary :all: --python-version 3.11 --target $@ numpy==1.24.2

$(OLDEST)/.installed: .ci/conda-oldest.txt .ci/requirements-oldest.txt
	$(CONDA) create --quiet --yes --prefix $(OLDEST) --override-channels --channel conda-forge --file .ci/conda-oldest.txt
	$(OLDEST)/bin/python -m pip install --quiet --requirement .ci/requirements-oldest.txt
	touch $@

# qgis-plugin-ci brings its own PyQt5, which must not shadow the one that QGIS uses.
$(PACKAGING)/.installed: .ci/requirements-package.txt
	@.ci/apt-install git python3-venv
	test -x $(PACKAGING)/bin/python || $(SYSTEM_PYTHON) -m venv $(PACKAGING)
	$(PACKAGING)/bin/python -m pip install --quiet --requirement $<
	touch $@

clean:
	rm -rf build dist
