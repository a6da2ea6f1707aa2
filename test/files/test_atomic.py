"""What a writer that was killed leaves behind."""

import os
import subprocess
import sys
from pathlib import Path

import quat_filters as qf
from quat_filters.files.atomic import replacing

KILLED = """
import os, sys
from quat_filters.files.atomic import replacing
with replacing(sys.argv[1]) as draft:
    draft.write_text("half")
    os._exit(9)
"""


def write(path):
    with replacing(path) as draft:
        draft.write_text("whole")


def killed_writer(path):
    subprocess.run([sys.executable, "-c", KILLED, path], cwd=Path(qf.__file__).parents[1], timeout=60, check=False)
    (folder,) = path.parent.glob(".partial-*")
    return folder


def test_the_next_write_removes_it_and_restores_a_bag_that_was_set_aside(tmp_path):
    (aside := killed_writer(tmp_path / "a.csv") / "bag.old").mkdir()
    (aside / "metadata.yaml").write_text("kept")
    write(tmp_path / "b.csv")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["b.csv", "bag"]
    assert (tmp_path / "bag" / "metadata.yaml").read_text() == "kept"


def test_a_living_writer_keeps_its_draft(tmp_path):
    with replacing(tmp_path / "a.csv") as draft:
        draft.write_text("slow")
        write(tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == "slow"


def test_a_draft_without_a_lock_goes_once_it_is_old_and_other_folders_stay(tmp_path):
    for name in (".partial-old_0001", ".partial-new_0001", ".partial-mine"):
        (tmp_path / name).mkdir()
        if "new" not in name:
            os.utime(tmp_path / name, (1e9, 1e9))
    write(tmp_path / "a.csv")
    assert sorted(each.name for each in tmp_path.iterdir()) == [".partial-mine", ".partial-new_0001", "a.csv"]
