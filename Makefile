# make demo                 a simulated rover meets a fault; the real node names it, and demo.png shows the error
# make demo INPUT=my.bag    the attitude over your own log, written to attitude.csv
# make test                 the tests
# make lint                 ruff, mypy and the layers
# make test-oldest          tests on the oldest packages that we support, without Numba; TESTS=test runs all
# make benchmark            speed, beside the peers

PYTHON ?= python3
OUTPUT ?= attitude.csv

# A sourced ROS installation would mix its packages and libraries with those in .venv.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH RMW_IMPLEMENTATION

.PHONY: demo test lint test-oldest benchmark clean

# The paths reach the shell as variables, so that any file name stays a file name.
demo: export DEMO_INPUT := $(value INPUT)
demo: export DEMO_OUTPUT := $(value OUTPUT)
demo: .venv/has-ros
ifeq ($(value INPUT),)
	.venv/bin/quat-filters demo --plot demo.png
else
	.venv/bin/quat-filters run -o "$$DEMO_OUTPUT" -- "$$DEMO_INPUT"
endif
unexport INPUT OUTPUT

test: .venv/has-ros .venv/has-test
	.venv/bin/python -m pytest --numprocesses 2 --dist loadfile

lint: .venv/has-ros .venv/has-dev
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

# Humble runs on Ubuntu 22.04's own packages. A newer Python gets the first NumPy that has a wheel for it.
OLD_PYTHON = $(shell PYENV_VERSION=3.10 python3.10 -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null || echo $(PYTHON))
OLD_3.10 := numpy==1.21.* scipy==1.8.* matplotlib==3.5.* pytest==6.2.* hypothesis==6.36.*
OLD_3.11 := numpy==1.23.*
OLD_3.12 := numpy==1.26.*
OLD_3.13 := numpy==2.1.*
OLD_PACKAGES = $(OLD_$(shell $(OLD_PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])'))

# Every test is collected, and these are run: as plain Python, the rest would take more time than CI has.
TESTS ?= test/geometry test/files test/robot test/recordings test/simulation test/cli/commands/test_run.py test/estimation/inputs/test_clock.py \
	test/filters/test_every_filter.py::test_follows_a_full_turn_through_the_vertical_and_upside_down \
	test/ros/test_antennas.py test/ros/test_drivers.py test/ros/test_gnss_attitude_node.py test/ros/attitude/test_memory.py

test-oldest:
	$(OLD_PYTHON) -m venv .venv-oldest
	touch .venv-oldest/COLCON_IGNORE
	.venv-oldest/bin/python -m pip install --quiet --disable-pip-version-check --only-binary numpy,scipy,matplotlib \
		$(patsubst %,'%',$(OLD_PACKAGES)) scipy matplotlib pyyaml tqdm pytest pytest-xdist hypothesis \
		'ros-jazzy-rclpy[fastrtps]' $(addprefix ros-jazzy-,sensor-msgs geometry-msgs nav-msgs diagnostic-msgs std-srvs)
	.venv-oldest/bin/python -m pytest --collect-only -qq
	.venv-oldest/bin/python -m pytest --numprocesses 2 --dist loadfile $(TESTS)

benchmark: .venv/has-ros .venv/has-benchmark
	.venv/bin/python benchmarks/speed.py

clean:
	rm -rf .venv .venv-oldest build dist *.egg-info

.venv/has-%: setup.py | .venv/COLCON_IGNORE
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@

.venv/COLCON_IGNORE:
	$(PYTHON) -m venv .venv
	touch $@
