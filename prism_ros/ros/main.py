"""The entry point of every node: `python -m prism_ros.ros.main KIND [--ros-args ...]`.

The node of the kind `agent` is the class `AgentNode` in `nodes/agent.py`, and so on.
"""

import gc
import importlib
import logging
import os
import signal
import sys

from prism_ros.ros.launch import middleware
from prism_ros.ros.launch.node_arguments import names_a_simulation
from prism_ros.ros.launch.processes import EXIT_BAD_INPUT, LAUNCHER_VARIABLE, ending_signals
from prism_ros.world.errors import InputError


def main(kind: str) -> int:
    is_simulated = names_a_simulation(sys.argv)
    # The simulator's poses would mislead real robots, whatever its backend says.
    middleware.configure(is_simulated or kind == "simulator")
    if kind == "tracker":  # It finds unlisted bodies by their topics.
        os.environ.update(middleware.WHOLE_GRAPH)
    # rclpy's own handler would close the context before a node could stop its base.
    with ending_signals() as received:
        import rclpy
        from rclpy.exceptions import ParameterException
        from rclpy.signals import SignalHandlerOptions

        from prism_ros.ros.nodes.fleet_node import FleetNode
        from prism_ros.ros.transport.teardown import destroy_node

        # The launcher has read the fleet file and shown its warnings once.
        logging.getLogger("prism_ros.formats").setLevel(logging.ERROR)
        module = importlib.import_module(f"prism_ros.ros.nodes.{kind}")
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        try:
            node = getattr(module, f"{kind.capitalize()}Node")()
            # Collections that skip all of the above are short enough not to delay a heartbeat.
            gc.freeze()
            try:
                if is_simulated and node.backend == "real":
                    raise InputError("its arguments give backend both as real and as simulated")
                node.run(lambda: bool(received) or _is_orphaned())
            finally:
                node.close()
        except (InputError, ParameterException) as error:
            print(f"prism {kind}: error: {error}", file=sys.stderr)
            return EXIT_BAD_INPUT
        finally:
            while FleetNode.created:
                destroy_node(FleetNode.created.pop())
            rclpy.shutdown()
    # A launcher may repeat its signal while the interpreter winds down.
    for number in set(received):
        signal.signal(number, signal.SIG_IGN)
    return node.exit_status or 0


def _is_orphaned() -> bool:
    """Tell whether the launcher has died without ending its nodes."""
    return os.environ.get(LAUNCHER_VARIABLE) not in (None, str(os.getppid()))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
