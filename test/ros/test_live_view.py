"""The live view in Chromium, against a simulated fleet of real nodes."""

import re
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest

pytest.importorskip("prism_ros.msg")

from support.browser import chromium, click_cell, expect, visit
from support.ros_fleet import PATIENCE_S, fleet_up, own_domain, prism, running
from support.view_fleet import LAB, ask

from prism_ros.ros.transport.operator_link import connect
from prism_ros.ros.transport.task_feed import PAGE_TASKS, TaskPublisher
from prism_ros.ros.transport.task_stream import TaskStream
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.tasks import Task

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


def deliver_through_the_routes(server, probe):
    def task():
        return ask(server, "/api/tasks/1")[1]

    stops = [{"at": [1, 2], "confirm": True}, [0, 2]]
    order = {"request_id": "order", "robot": "tb1", "stops": stops}
    assert ask(server, "/api/tasks", order)[1]["id"] == 1
    probe.wait(lambda: task()["awaits_confirmation"], "tb1 waits at its first stop")
    with ThreadPoolExecutor(20) as clients:
        repeats = list(clients.map(lambda _: ask(server, "/api/tasks", order), range(20)))
    assert repeats == [(200, task())] * 20
    assert ask(server, "/api/robots")[1]["robots"][1]["task"] == 1
    for _ in range(2):
        assert ask(server, "/api/tasks/1/confirm", {"stop": 1})[0] == 200
    probe.wait(lambda: task()["state"] == "done", "tb1 is back")
    assert ask(server, "/api/tasks", {"goal": "attic"})[0] == 400
    assert ask(server, "/api/tasks", {"goal": [0, 0], "robot": "eve"})[0] == 422
    assert [task["id"] for task in ask(server, "/api/tasks")[1]["tasks"]] == [0, 1, 2]


def test_a_late_watcher_is_handed_every_task_and_holds_no_more_than_a_page():
    tasks = tuple(Task(i, (0, 0), (1, 0)) for i in range(2 * PAGE_TASKS + 50))
    dispatcher, seen, sizes = Dispatcher(replace(LAB, tasks=tasks), Journal(None)), {}, []

    def take(records, _mission):
        seen.update({record.task.id: record for record in records})
        sizes.append(len(records))

    def agrees():
        publisher.publish()
        stream.poll()
        return list(seen.values()) == dispatcher.records()

    with own_domain(), connect(PATIENCE_S) as operator:
        publisher = TaskPublisher(operator.node, dispatcher)
        stream = TaskStream(operator.node, take)
        stream.subscribe()
        assert operator.wait_until(agrees, PATIENCE_S)
        dispatcher.cancel(3)
        assert operator.wait_until(agrees, PATIENCE_S)
    assert max(sizes) <= PAGE_TASKS + 1 and not stream.records


def test_the_page_and_the_routes_drive_robots_and_the_emergency_stop_halts_them(tmp_path):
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

            deliver_through_the_routes(SimpleNamespace(port=urlsplit(url).port), probe)

            probe.kill("tb1.agent", signal.SIGSTOP)
            expect(page.locator("#alerts")).to_contain_text("No contact with tb1")
            probe.kill("tb1.agent", signal.SIGCONT)
        assert probe.pid("live"), "the fleet's own view outlives its busy port"
        watch.send_signal(signal.SIGINT)
        assert watch.wait(30) == 0
