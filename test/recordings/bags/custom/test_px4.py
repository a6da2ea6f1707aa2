import sqlite3
from contextlib import closing

import numpy as np
import pytest
from autopilot_files import assert_flight, px4_topics
from log_files import Bag

from quat_filters import InputWarning, load

pytest.importorskip("rosbags")
pytestmark = pytest.mark.filterwarnings("error")


def px4_bag(folder, form, share=None):
    bag = Bag(form)
    for topic, fields in px4_topics().items():
        name = topic.title().replace("_", "")
        text = "\n".join(f"{kind}{f'[{x.shape[1]}]' if x.ndim > 1 else ''} {y}" for y, (kind, x) in fields.items())
        new = bag.define(f"px4_msgs/msg/{name}", text)
        if share:
            (share / f"{name}.msg").write_text(text)
        for row, time in enumerate(fields["timestamp"][1].tolist()):
            values = [np.asarray(values[row]).astype(kind) for kind, values in fields.values()]
            bag.add(f"/fmu/out/{topic}", 1000 * time, new(*(x if x.ndim else x.item() for x in values)))
    return bag.write(folder)


def test_px4_msgs_are_read_as_a_ulog_file_is(tmp_path):
    assert_flight(load(px4_bag(tmp_path, "mcap")))


def test_a_bag_without_definitions_takes_them_from_the_workspace(tmp_path, monkeypatch):
    (share := tmp_path / "install/share/px4_msgs/msg").mkdir(parents=True)
    path = px4_bag(tmp_path, "sqlite3", share)
    with closing(sqlite3.connect(path / "log.db3")) as database:  # as Humble writes it
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    monkeypatch.setenv("AMENT_PREFIX_PATH", "")
    with pytest.warns(InputWarning, match="is passed over.*Source the ROS workspace"):
        assert_flight(load(path), with_gnss=False)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    assert_flight(load(path))
