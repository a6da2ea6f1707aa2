"""The rest of a robot's TF, on real tf2_ros. A test that uses it skips where that is absent."""

import itertools

from ros_harness import message, numbers, require


def link(parent, child, rotation=(0, 0, 0, 1), place=(0, 0, 0), t=0):
    fields = {"child_frame_id": child, "transform__rotation": rotation, "transform__translation": place}
    return message("geometry_msgs/TransformStamped", t, parent, **fields)


class Tf:
    """The probe's side of TF. Make it before the node starts."""

    def __init__(self, rig, *static):
        require("tf2_ros")
        from tf2_msgs.msg import TFMessage
        from tf2_ros import Buffer, StaticTransformBroadcaster, TransformListener

        self._rig, self._messages = rig, rig.listen("/tf", TFMessage)
        self.times = itertools.count(0.0, 0.01)
        self.buffer = Buffer()
        self._listener = TransformListener(self.buffer, rig.node)
        self.static = StaticTransformBroadcaster(rig.node)
        self.static.sendTransform(list(static))

    @property
    def sent(self):
        return [transform for each in self._messages for transform in each.transforms]

    @property
    def frames(self):
        return {(transform.header.frame_id, transform.child_frame_id) for transform in self.sent}

    def place(self, parent, child):
        """Return where a listener finds the child now, or None if the tree is broken there."""
        from rclpy.time import Time

        if not self.buffer.can_transform(parent, child, Time()):
            return None
        return tuple(numbers(self.buffer.lookup_transform(parent, child, Time()).transform.translation))

    def feed(self, messages_at, until):
        """Feed samples until a condition holds. Return the last output."""
        self._rig.wait(lambda: self._rig.feed(messages_at(next(self.times))) and until())
        return self._rig.outputs[-1]
