import sys

from quat_filters.ros.attitude_filter_node import main

sys.modules["pygeomag"] = None
sys.exit(main())
