"""The state file is due all the time. The disk takes it once, then hangs until SIGUSR1, and is full from then on."""

import errno
import os
import signal
import sys
import threading

from quat_filters.ros.attitude import memory
from quat_filters.ros.attitude_filter_node import main

has_written, is_released = threading.Event(), threading.Event()


def fsync(_):
    if has_written.is_set():
        print("The disk hangs.", flush=True)
        is_released.wait()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    has_written.set()


signal.signal(signal.SIGUSR1, lambda *_: is_released.set())
os.fsync, memory.PERIOD = fsync, 0.0
sys.exit(main())
