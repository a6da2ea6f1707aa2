import warnings

import numpy as np
import pytest
from autopilot_files import MOTION, assert_flight, px4_topics, ulog

from quat_filters import InputError, load
from quat_filters.cli.main import main

pytest.importorskip("pyulog")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("is_old", [False, True])
def test_every_input_arrives_in_the_axes_of_ros(tmp_path, is_old):
    (tmp_path / "flight.ulg").write_bytes(ulog(px4_topics(is_old)))
    assert_flight(recording := load(tmp_path / "flight.ulg"))
    assert recording.defaults == {"gnss_delay": pytest.approx(0.11)}


def test_compare_shows_us_beside_the_autopilot(tmp_path, capsys):
    topics = {name: fields for name, fields in px4_topics().items() if name not in ("sensor_gps", "airspeed")}
    (tmp_path / "flight.ulg").write_bytes(ulog(topics))
    assert main(["compare", str(tmp_path / "flight.ulg"), "--filter", "eskf"]) == 0
    basis, _, row = capsys.readouterr().out.splitlines()
    assert "PX4's own attitude" in basis and float(row.split()[1]) < 1


def test_a_damaged_log_gives_data_or_a_message_and_prints_nothing(tmp_path, capsys):
    data, path = ulog(px4_topics()), tmp_path / "flight.ulg"
    path.write_bytes(data[:9000] + b"\xff" * 99 + data[9099:])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        np.testing.assert_allclose(load(path).gyro[:50], MOTION.gyro[:50], atol=1e-6)
    assert "damaged" in str(caught[0].message)
    for size, message in ((10, "truncated"), (200, "no gyro")):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match=message):
            load(path)
    assert capsys.readouterr() == ("", "")
