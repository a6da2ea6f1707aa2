"""rclpy's wait set is no longer where the fast loop looks for it. Its executor has imported its own already."""

import sys
import types

from rclpy.impl import implementation_singleton

from quat_filters.ros.attitude_filter_node import main

internals = vars(implementation_singleton.rclpy_implementation)
rest = {name: value for name, value in internals.items() if name != "WaitSet"}
implementation_singleton.rclpy_implementation = types.SimpleNamespace(**rest)
sys.exit(main())
