"""What a running fleet must do, whether `prism up` or `ros2 launch` has started it.

Each scenario takes a Probe of the fleet in LANES, and leaves that fleet idle and whole.
"""

import math
import os
import re
import signal
import time
import uuid
from dataclasses import replace
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from std_srvs.srv import SetBool
from support.ros_fleet import run_prism, running

from prism_ros.messages.dispatch import Activity
from prism_ros.ros.launch.processes import Process
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.conversion import to_message
from prism_ros.world.tasks import TaskState

LANES = str(Path(__file__).with_name("lanes.yaml"))
ZERO_WITHIN_S = 0.5
NEW_LEADER_WITHIN_S = 3.0


def send_down_lane(probe, robot):
    """Give an idle robot a task to the far end of its lane, and wait until it drives."""
    column, row = probe.status[robot].cell
    goal = (0 if column >= probe.fleet.grid.width / 2 else probe.fleet.grid.width - 1, row)
    task_id = probe.operator.add_task(str(uuid.uuid4()), (column, row), goal).task.id
    wait_for_state(probe, task_id, TaskState.STARTED)
    assert probe.tasks.records[task_id].robot == robot
    probe.wait(lambda: probe.is_moving(robot), f"{robot} drives")
    return task_id


def wait_for_state(probe, task_id, state):
    probe.wait(
        lambda: [record.state for record in probe.tasks.records[task_id:][:1]] == [state],
        f"task {task_id} is {state.value}",
    )


def wait_until_done(probe, *task_ids):
    for task_id in task_ids:
        wait_for_state(probe, task_id, TaskState.DONE)
    probe.status.clear()
    probe.wait(
        lambda: (
            [s.activity for s in map(probe.status.get, probe.robots) if s]
            == [Activity.RESTING] * len(probe.robots)
        ),
        "every robot rests",
    )
    assert probe.truth.contacts == 0


def seconds_to_zero(probe, robot, since):
    """Return how long after `since` the base got the zero command that it then kept."""
    probe.listen(since + 3 * ZERO_WITHIN_S - time.monotonic())
    commands = probe.commands[robot]
    last_moving = max(index for index, (_, moves) in enumerate(commands) if moves)
    assert last_moving + 1 < len(commands), f"{robot} was left with a moving command"
    seconds = commands[last_moving + 1][0] - since
    print(f"{robot} got its zero command after {seconds:.3f} s")
    return seconds


def tasks_are_added_cancelled_and_refused(probe):
    wait_until_done(probe, *range(len(probe.fleet.tasks)))
    start = probe.status["tb1"].cell
    beside = (start[0] + 1, start[1])
    words = ["task", "add", "{},{}".format(*start), "{},{}".format(*beside), "--request-id", "once"]
    assert run_prism(*words).returncode == 0
    task_id = probe.operator.add_task("once", start, beside).task.id
    assert task_id == len(probe.fleet.tasks), "the repeated request made a second task"
    refused = run_prism("task", "add", "0,0", "3,1")
    assert refused.returncode == 2 and "refused" in refused.stderr and "goal" in refused.stderr
    wait_until_done(probe, task_id)

    task_id = send_down_lane(probe, "tb2")
    assert probe.operator.cancel_task(task_id).state is TaskState.CANCELLED
    wait_until_done(probe)
    assert probe.status["tb2"].cell != probe.tasks.records[task_id].task.goal
    states = [line.split()[1] for line in run_prism("task", "list").stdout.splitlines()]
    assert states[-3:] == ["done", "refused", "cancelled"]


def killed_processes_lose_no_task(probe):
    leader = probe.status["tb0"].leader
    first, second = others = [robot for robot in probe.robots if robot != leader]
    task_ids = [send_down_lane(probe, leader)]
    killed_at = probe.kill(f"{leader}.agent")

    def has_new_leader():
        leaders = {probe.status[robot].leader for robot in others}
        return len(leaders) == 1 and leader not in leaders

    probe.wait(has_new_leader, "the others have a new leader")
    elected_s = time.monotonic() - killed_at
    print(f"a new leader stood after {elected_s:.2f} s")
    assert elected_s < NEW_LEADER_WITHIN_S
    assert seconds_to_zero(probe, leader, killed_at) < ZERO_WITHIN_S

    for robot, kind in ((first, "controller"), (second, "agent")):
        task_ids.append(send_down_lane(probe, robot))
        assert seconds_to_zero(probe, robot, probe.kill(f"{robot}.{kind}")) < ZERO_WITHIN_S

    here = probe.tasks.records[task_ids[0]].task.goal
    task_ids.append(probe.operator.add_task("accepted just before the crash", here, here).task.id)
    probe.kill("dispatcher")
    wait_until_done(probe, *task_ids)
    assert len(probe.operator.list_tasks()) == task_ids[-1] + 1


def the_stop_latches(probe):
    task_id = send_down_lane(probe, "tb0")
    dispatcher = probe.pid("dispatcher")
    os.kill(dispatcher, signal.SIGSTOP)
    try:
        stop = run_prism("stop")
    finally:
        os.kill(dispatcher, signal.SIGCONT)
    assert stop.returncode == 0, stop.stdout + stop.stderr
    assert re.search("confirmed by: (the base station, )?tb0, tb1, tb2", stop.stdout), stop.stdout
    probe.listen(ZERO_WITHIN_S)
    stopped_at = time.monotonic()
    assert probe.tasks.records[task_id].state is TaskState.STARTED

    # Every holder dies at once, and tb0 loses its file too, which makes it a late joiner.
    Path(probe.parameter("/prism/stop", "state_dir"), "stops.tb0.json").unlink()
    for name in ("stop", *(f"{robot}.controller" for robot in probe.robots)):
        probe.kill(name)
    probe.listen(1.0)
    probe.status.clear()
    probe.wait(
        lambda: sum("emergency" in s.detail for s in probe.status.values()) == len(probe.robots),
        "the restarted controllers say that they are stopped",
    )
    assert probe.operator.call(SetBool, f"/tb0/{topics.ROBOT_STOP}", data=True).success
    assert probe.operator.call(SetBool, topics.FLEET_STOP, data=False).success
    probe.wait(lambda: probe.status["tb1"].activity is Activity.RESTING, "tb1 is released")
    probe.listen(1.0)
    assert "emergency" in probe.status["tb0"].detail
    assert not probe.moved_since("tb0", stopped_at)

    assert run_prism("resume", "tb0").returncode == 0
    wait_until_done(probe, task_id)


def strangers_are_kept_out(probe, tmp_path):
    """A robot with another cell size and a second tb1 join, and bad messages arrive."""
    heard = {}

    def on_diagnostics(array):
        heard.update({f"{s.name}: {s.message}": s.values for s in array.status})

    def has_said(*parts):
        return any(all(part in line for part in parts) for line in heard)

    listener = probe.node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 50)
    other = Path(tmp_path, "other.yaml")
    other.write_text(Path(LANES).read_text().replace("tb2", "guest").replace("0.35", "0.36"))
    with (
        running(Process("agent", {"config": str(other), "backend": "sim"}, "guest").command),
        running(Process("agent", {"config": LANES, "backend": "sim"}, "tb1").command),
    ):
        probe.wait(lambda: has_said("guest", "cell size"), "the other cell size is named")
        probe.wait(lambda: has_said("another agent is named tb1"), "the second tb1 stands aside")
        assert probe.status["tb0"].members == ("tb0", "tb1", "tb2")
    probe.status.clear()
    probe.node.destroy_subscription(listener)
    wait_until_done(probe)


def bad_messages_are_counted(probe):
    beacons = []
    inbox = topics.BEACONS.of("tb0")
    topics.subscribe(probe.node, topics.BROADCAST, beacons.append)
    publisher = probe.node.create_publisher(inbox.message_type, inbox.name, 10)
    probe.wait(lambda: any(beacon.sender == "tb1" for beacon in beacons), "tb1 sends a beacon")
    good = replace(next(beacon for beacon in beacons if beacon.sender == "tb1"), sender="stranger")
    boot = probe.status["tb0"].boot
    for bad in (
        replace(good, x=math.nan),
        replace(good, sender="no topic's name"),
        replace(good, held=(-7,)),
        replace(good, held=tuple(range(topics.BEACONS.max_bytes // 4))),
    ):
        before = probe.status["tb0"].counters.dropped

        def is_counted(bad=bad, before=before):
            publisher.publish(to_message(bad))
            probe.listen(0.6)
            return probe.status["tb0"].counters.dropped > before

        probe.wait(is_counted, "tb0 counts the message as dropped")
    assert probe.status["tb0"].boot == boot
    assert "stranger" not in probe.status["tb0"].neighbours


def a_blocked_robot_says_whom_it_waits_for(probe):
    waits = []

    def on_diagnostics(array):
        for status in array.status:
            if status.name == "tb2: agent" and status.level == status.WARN:
                values = {pair.key: pair.value for pair in status.values}
                waits.append(values["waiting_for"])

    listener = probe.node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 50)
    assert probe.operator.call(SetBool, f"/tb1/{topics.ROBOT_STOP}", data=True).success
    probe.wait(lambda: "emergency" in probe.status["tb1"].detail, "tb1 is stopped")
    ends = probe.status["tb2"].cell, probe.status["tb1"].cell
    task_id = probe.operator.add_task(str(uuid.uuid4()), *ends).task.id
    probe.wait(lambda: "tb1" in waits, "/diagnostics says that tb2 waits for tb1")
    probe.operator.cancel_task(task_id)
    assert probe.operator.call(SetBool, f"/tb1/{topics.ROBOT_STOP}", data=False).success
    probe.node.destroy_subscription(listener)
    wait_until_done(probe)
