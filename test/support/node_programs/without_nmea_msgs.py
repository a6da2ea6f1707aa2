import sys

from quat_filters.ros.attitude_filter_node import main

sys.modules["nmea_msgs"] = None
sys.exit(main())
