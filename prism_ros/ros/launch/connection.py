"""Which fleet a command or a client means, and the settings with which it finds that fleet."""

import importlib.util

from prism_ros.ros.launch import middleware, presence
from prism_ros.world.errors import InputError


class NoAnswerError(TimeoutError):
    """The fleet did not answer in time."""


def require_ros(user: str = "this command") -> None:
    """Fail before anything starts if ROS 2 or this package's built messages are missing."""
    # Importing rclpy would load the middleware, which may not be chosen yet.
    if not importlib.util.find_spec("rclpy"):
        raise ModuleNotFoundError("No module named 'rclpy'", name="rclpy")
    if not importlib.util.find_spec("prism_ros.msg"):
        raise InputError(
            f"{user} needs the messages of prism_ros, which pip does not build: "
            "run `colcon build` and source its workspace"
        )


def backend_meant(backend: str | None) -> str:
    """Return "sim" or "real". Nothing may act on both."""
    if backend is None:
        return "sim" if presence.runs_here(is_simulated=True) else "real"
    presence.refuse_the_other_kind(is_simulated=backend == "sim")
    return backend


def environment_for(backend: str) -> dict[str, str]:
    chosen = middleware.simulation_environment() if backend == "sim" else {}
    return chosen | middleware.WHOLE_GRAPH
