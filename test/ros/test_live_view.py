"""The live view in Chromium, against a simulated fleet of real nodes."""

import re
import signal
import socket
import subprocess
import time
from urllib.request import urlopen

import pytest

pytest.importorskip("prism_ros.msg")

from support.browser import chromium, click_cell, expect, visit
from support.ros_fleet import fleet_up, prism, running

FLEET = """
map: |
  ................
  ................
  ................
cell_size: 0.35
robots:
  - {name: tb0, start: [0, 0]}
  - {name: tb1, start: [0, 2]}
"""


def test_a_clicked_task_is_driven_and_the_emergency_stop_halts_the_robot(tmp_path):
    config = tmp_path / "fleet.yaml"
    config.write_text(FLEET)
    with (
        chromium() as browser,
        socket.create_server(("127.0.0.1", 0)) as busy,
        fleet_up(config, "--view-port", busy.getsockname()[1]) as (_, probe),
        running(prism("watch", config, "--port", 0), stdout=subprocess.PIPE, text=True) as watch,
    ):
        url = re.fullmatch(r"Live view: (\S+)\n", watch.stdout.readline())[1]
        with visit(browser, url) as page:
            expect(page.locator("#robots")).to_contain_text(re.compile("tb0resting.*tb1resting"))
            page.click("#add-task")
            click_cell(page, (0, 0))
            click_cell(page, (15, 0))
            probe.wait(lambda: probe.truth.poses[0].x > 0.3, "tb0 has set off")

            # The stop must not depend on the base station.
            probe.kill("stop", signal.SIGSTOP)
            page.click("#stop")
            expect(page.locator("#alerts")).to_contain_text("2 of 2 robots confirmed")
            probe.kill("stop", signal.SIGCONT)
            probe.listen(0.7)
            since, halted = time.monotonic(), probe.truth
            probe.wait(lambda: probe.truth.time_s > halted.time_s + 1.5, "time has passed")
            assert not probe.moved_since("tb0", since)
            assert probe.truth.poses[0] == pytest.approx(halted.poses[0], abs=0.002)
            assert halted.poses[0].x < 5.0

            page.click("#resume")
            page.check("#floor-clear")
            page.click("#really-resume")
            probe.wait(lambda: probe.truth.poses[0].x > halted.poses[0].x + 0.1, "tb0 drives on")
            page.click("#tasks >> text=Cancel")
            expect(page.locator("#tasks")).to_contain_text("0,0 → 15,0cancelled")
            with urlopen(f"{url}tasks.csv", timeout=30) as table:
                assert re.search(rb"\n0,,0,0,15,0,[0-9.]+,cancelled", table.read())
            page.click("#tasks >> text=Queue again")
            expect(page.locator("#tasks")).to_contain_text(re.compile("assigned|started"))

            probe.kill("tb1.agent", signal.SIGSTOP)
            expect(page.locator("#alerts")).to_contain_text("No contact with tb1")
            probe.kill("tb1.agent", signal.SIGCONT)
        assert probe.pid("live"), "the fleet's own view outlives its busy port"
        watch.send_signal(signal.SIGINT)
        assert watch.wait(30) == 0
