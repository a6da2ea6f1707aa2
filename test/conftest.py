from pathlib import Path

import pytest

try:
    from hypothesis import settings
except ImportError:  # The modules with property tests skip themselves.
    pass
else:
    settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
    settings.load_profile("seeded")
    # Hypothesis also draws literals from whichever modules are loaded, so its examples would depend on the test order.
    from hypothesis.internal.conjecture import providers

    if hasattr(providers, "_local_constants"):
        providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def shared():
    """The reference logs and recordings, which are kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder
