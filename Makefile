# Each target works on a fresh clone: it first installs what it needs into .venv.
# PYTHON=... chooses the Python that makes .venv; ARGS=... goes to dkf-seek, pytest or the benchmarks.

BIN := .venv/bin
ROS_PYTHONS := python3 python3.12 python3.11
HAS_ROS_WHEELS := import sys; sys.exit(sys.version_info[:2] not in ((3, 11), (3, 12)))
PYTHON ?= $(shell for python in $(ROS_PYTHONS); do \
	$$python -c 'import ensurepip; $(HAS_ROS_WHEELS)' 2>/dev/null && echo $$python && exit; done; echo python3)

.PHONY: demo demo-gazebo test test-quick test-gazebo lint data results results-quick

demo: .venv/installed-ros
	@if $(BIN)/python -m dkf_seek_ros.message_build; then \
		echo dkf-seek run outdoor $(ARGS); exec $(BIN)/dkf-seek run outdoor $(ARGS); \
	elif [ $$? -eq 1 ]; then \
		echo "So the demo runs the same robots in one process, without ROS."; \
		echo dkf-seek sim outdoor $(ARGS); exec $(BIN)/dkf-seek sim outdoor $(ARGS); \
	else exit 130; fi

demo-gazebo: .venv/installed-ros
	@$(BIN)/python -m dkf_seek_ros.message_build
	@exec tools/with-gazebo $(BIN)/dkf-seek run --gazebo $(ARGS)

# Many tests wait on a clock, so there are two workers for each core. A file's tests share their fixtures.
# They start hundreds of processes, each of which would compile the package where Python may write no bytecode.
PYTEST = $(BIN)/python -m compileall -q dkf_seek_ros && $(BIN)/python -m pytest --dist loadfile --no-loadscope-reorder \
	--numprocesses $$((2 * $$(getconf _NPROCESSORS_ONLN))) --maxprocesses 12

test: .venv/installed-dev .venv/installed-ubuntu
	$(PYTEST) -m "not gazebo" $(ARGS)

test-quick: .venv/installed-dev
	$(PYTEST) -m "not ros and not browser" $(ARGS)

# In a network namespace, since Gazebo opens a port on every interface. One at a time, since it waits for nobody.
test-gazebo: .venv/installed-dev
	@$(BIN)/python -m dkf_seek_ros.message_build
	tools/with-gazebo unshare --map-root-user --net sh -c 'ip link set lo up && exec "$$@"' - \
		$(BIN)/python -m pytest test/gazebo $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check . scripts/*
	$(BIN)/ruff format --check . scripts/*
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

data: .venv/installed-dev
	$(BIN)/python -m benchmarks.data $(ARGS)

results: .venv/installed-peers
	$(BIN)/python -m benchmarks $(ARGS)

results-quick: .venv/installed-dev
	$(BIN)/python -m benchmarks --quick $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "This needs Python 3.10 or later.")'
	$(PYTHON) -m venv .venv
	@touch .venv/COLCON_IGNORE

.venv/installed-ros: setup.py | $(BIN)/pip
	@echo "Installing into .venv. This happens once."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[ros]"
	@touch $@

.venv/installed-dev: setup.py | $(BIN)/pip
	@echo "Installing into .venv, with the test tools. This happens once."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[ros,dev]"
	@touch $@ .venv/installed-ros

# These versions have wheels for Python 3.10 and 3.11 only, so under a later one their tests skip.
.venv/installed-ubuntu: test/install/ubuntu-24.04.txt | $(BIN)/pip
	@rm -rf .venv/ubuntu-24.04
	@if $(BIN)/python -c 'import sys; sys.exit(sys.version_info >= (3, 12))'; then \
		echo "Installing Ubuntu 24.04's versions of the libraries beside them. This happens once."; \
		$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-warn-conflicts --target .venv/ubuntu-24.04 --requirement $<; \
	fi
	@touch $@

.venv/installed-peers: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[ros,dev,peers]"
	@touch $@
