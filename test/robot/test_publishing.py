import numpy as np
import pytest

from quat_filters.estimation.settings import Settings
from quat_filters.robot.publishing import Publication

UNKNOWN, UNTURNED = [0.0] * 9, (0.0, 0.0, 0.0, 1.0)
LEVEL = [0.0, 0.0, 9.81, *UNKNOWN]
RATE, RATE_COVARIANCE = slice(13, 16), slice(16, 25)


def sent(stamps, rates, **values):
    """Return the stamp and the numbers of each output."""
    publication = Publication(Settings.of(values))
    return [
        (stamp, publication.imu(UNTURNED, UNKNOWN, None))
        for stamp, rate in zip(stamps, rates, strict=True)
        if publication.add(stamp, [0.0, 0.0, rate, *UNKNOWN], LEVEL)
    ]


def test_jitter_does_not_lower_the_output_rate():
    stamps = np.arange(4000) * 2_500_000 + np.random.default_rng(0).integers(0, 1_000_000, 4000)
    assert len(sent(stamps.tolist(), [0.0] * 4000, output_rate=100)) == pytest.approx(1000, abs=1)


def test_a_thinned_output_does_not_alias_vibration():
    rates = 0.1 + np.cos(2 * np.pi * np.arange(2000) / 20)  # 100 Hz, sampled at 2 kHz
    outputs = sent(range(0, 10**9, 500_000), rates.tolist(), output_rate=100)
    assert [numbers[RATE][2] for _, numbers in outputs[1:]] == pytest.approx([0.1] * 99)


def test_the_output_goes_on_after_a_rewind_or_a_wild_stamp():
    tenths = [*range(100, 104), 10**6, *range(104, 108), *range(4)]
    outputs = sent([tenth * 10**8 for tenth in tenths], [0.0] * len(tenths), output_rate=5)
    assert [stamp // 10**8 for stamp, _ in outputs] == [100, 102, 10**6, 104, 106, 0, 2]


@pytest.mark.parametrize(("given", "expected"), [(0.0, [1e-6, 2e-6, 3e-6]), (0.5, [0.5] * 3)])
def test_a_corrected_rate_keeps_the_drivers_covariance_if_there_is_one(given, expected):
    publication = Publication(Settings.of({"remove_gyro_bias": True}))
    publication.add(0, [0.0, 0.0, 0.3, *(np.eye(3) * given).ravel()], LEVEL)
    numbers = publication.imu(UNTURNED, UNKNOWN, lambda: ((0.0, 0.0, 0.25), (1e-6, 2e-6, 3e-6)))
    assert numbers[RATE] == pytest.approx([0, 0, 0.25])
    assert numbers[RATE_COVARIANCE] == pytest.approx(np.diag(expected).ravel())
