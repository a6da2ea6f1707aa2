"""The `ros2` command. At its time limit it ends as on Ctrl-C, so that no launched node is left behind."""

import signal
import sys

from ros2cli.cli import main

signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
sys.exit(main())
