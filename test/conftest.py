import sys
from pathlib import Path

import pytest

# pytest's own `pythonpath` setting needs version 7, and Ubuntu 22.04 has 6.
TESTS = Path(__file__).resolve().parent
sys.path[:0] = [str(TESTS / "support"), str(TESTS.parent)]

# What `colcon test` runs: enough to show that an installation works. All else is marked as long.
QUICK = (
    "test/files/",
    "test/geometry/",
    "test/robot/",
    "test/test_declarations.py",
    "test/filters/test_every_filter.py::test_follows_a_full_turn",
    "test/cli/commands/test_run.py",
    "test/ros/runtime/test_spin.py",
    "test/ros/test_attitude_filter_node.py",
    "test/ros/test_gnss_attitude_node.py",
    "test/ros/test_launching.py::test_the_launch_file_tracks_a_known_motion[eskf]",
    "test/ros/tf/test_broadcast.py::test_a_frame_never_gets_a_second_parent",
)

try:
    from hypothesis import settings
except ImportError:  # The modules with property tests skip themselves.
    pass
else:
    settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
    settings.load_profile("seeded")
    # Newer releases also draw literals from whichever modules are loaded, so examples would depend on the test order.
    providers = sys.modules.get("hypothesis.internal.conjecture.providers")
    if hasattr(providers, "_local_constants"):
        providers._get_local_constants = lambda: providers._local_constants


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if not item.nodeid.startswith(QUICK):
            item.add_marker("long")


@pytest.fixture(scope="session", autouse=True)
def compile_at_once():
    """Otherwise the last digits of a result would depend on which tests had run before."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("quat_filters.numerics.payback._REPAYS_COMPILING", 0)
        yield


@pytest.fixture(scope="session")
def shared():
    """The reference logs and recordings, which are kept beside the checkout and not in it."""
    folder = TESTS.parents[1] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder
