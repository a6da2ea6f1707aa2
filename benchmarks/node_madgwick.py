"""The C++ peer for benchmarks/node.py. It becomes imu_filter_madgwick's node, in the same process."""

import os
import sys
from pathlib import Path

PACKAGE = "imu_filter_madgwick"


def executable() -> Path | None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    paths = (Path(prefix, "lib", PACKAGE, f"{PACKAGE}_node") for prefix in prefixes)
    return next(filter(Path.is_file, paths), None)


if __name__ == "__main__":
    os.execv(path := str(executable()), [path, *sys.argv[1:]])
