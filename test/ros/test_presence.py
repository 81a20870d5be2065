"""A command must never reach the other kind of fleet on this computer."""

import pytest

from prism_ros.ros.launch import presence
from prism_ros.ros.launch.connection import backend_meant
from prism_ros.world.errors import InputError


@pytest.mark.parametrize(("running", "other"), [("sim", "real"), ("real", "sim")])
def test_the_other_backend_is_refused_however_the_domain_is_written(running, other, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "200")
    with presence.announce(is_simulated=running == "sim"):
        monkeypatch.setenv("ROS_DOMAIN_ID", "0310")
        assert backend_meant(None) == backend_meant(running) == running
        with pytest.raises(InputError, match="ROS_DOMAIN_ID=200"):
            backend_meant(other)
    assert backend_meant(other) == other
