"""Programs that run attitude_filter_node in other surroundings than its own executable's. `Rig.spawn` starts them."""

import contextlib


def serve(executor_name):
    """Do as a user's own program would, with a context and another node of its own."""
    import rclpy
    from rclpy import executors

    from quat_filters.ros import AttitudeFilterNode

    context = rclpy.Context()
    rclpy.init(context=context)
    executor = getattr(executors, executor_name)(context=context)
    node = AttitudeFilterNode(context=context, parameter_overrides=[rclpy.Parameter("tf_rate", value=100)])
    executor.add_node(node)
    executor.add_node(rclpy.create_node("neighbour", context=context))
    with contextlib.suppress(KeyboardInterrupt):
        executor.spin()
    executor.shutdown()
    node.destroy_node()
