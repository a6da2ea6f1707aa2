"""`python -m quat_filters` is `quat-filters`."""

import sys

from quat_filters.cli.main import main

sys.exit(main())
