# make demo                 a simulated robot feeds the real node, and the error is printed
# make demo INPUT=my.bag    the attitude over your own log, written to attitude.csv
# make test                 the tests

PYTHON ?= python3
OUTPUT ?= attitude.csv

# A sourced ROS installation would mix its packages and libraries with those in .venv.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH RMW_IMPLEMENTATION

.PHONY: demo test clean

# The paths reach the shell as variables, so that any file name stays a file name.
demo: export DEMO_INPUT := $(value INPUT)
demo: export DEMO_OUTPUT := $(value OUTPUT)
demo: .venv/has-ros
ifeq ($(value INPUT),)
	.venv/bin/quat-filters demo
else
	.venv/bin/quat-filters run -o "$$DEMO_OUTPUT" -- "$$DEMO_INPUT"
endif
unexport INPUT OUTPUT

test: .venv/has-ros .venv/has-test
	.venv/bin/python -m pytest

clean:
	rm -rf .venv build dist *.egg-info

.venv/has-%: setup.py | .venv/COLCON_IGNORE
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@

.venv/COLCON_IGNORE:
	$(PYTHON) -m venv .venv
	touch $@
