"""Every speed figure, as a ratio to a peer in the same run: `make benchmark`. Linux only."""

import importlib.util

import filters
import replay

if __name__ == "__main__":
    filters.compare()
    replay.compare()
    print()
    if importlib.util.find_spec("rclpy"):
        import node
        import node_compiled

        node.compare()
        node_compiled.compare()
    else:
        print("The node is not measured, as rclpy is not installed.")
