"""The public JSON routes, over a real dispatcher."""

import contextlib
import json
import math
import re
import subprocess
import threading

import pytest
from support.manual import DOCS, code_blocks
from support.view_fleet import LAB, ScriptedFleet, ask, request

from prism_ros.formats.fleet_file import read_fleet, resolve_demo
from prism_ros.view.live_state import CONNECTING_S
from prism_ros.view.server import MAX_TASK_BYTES
from prism_ros.view.task_routes import MAX_PAGE_TASKS
from prism_ros.world.limits import MAX_STOPS

POSE = {"x": 9.5, "y": 21.1, "yaw": 3.0}


@pytest.fixture
def fleet():
    return ScriptedFleet(LAB)


@pytest.fixture
def server(fleet):
    with contextlib.closing(fleet.serve()) as server:
        yield server


def test_the_examples_of_the_manual_run_and_answer_as_it_says():
    fleet, answers = ScriptedFleet(read_fleet(resolve_demo("demo"))), []
    fleet.report_all()
    blocks = code_blocks(DOCS / "viewing.md")
    script = "".join(text for _, text in blocks if text.startswith("curl"))
    with contextlib.closing(fleet.serve()) as server:
        for command in re.split(r"^curl", script, flags=re.MULTILINE)[1:]:
            if "/confirm" in command:
                fleet.progress(20, "tb0", 0, awaits_confirmation=True)
            command = "curl --fail --noproxy '*'" + command.replace(":8750", f":{server.port}")
            answers.append(json.loads(subprocess.check_output(command, shell=True, timeout=60)))
    _, added, read, listed, confirmed, cancelled, robots = answers
    assert fleet.stopped == {""}
    assert added == read == listed["tasks"][-1] == json.loads(dict(blocks)["json"])
    assert (confirmed["awaits_confirmation"], cancelled["state"]) == (False, "cancelled")
    assert len(robots["robots"]) == 10


@pytest.mark.parametrize(
    ("task", "places"),
    [
        ({"goal": "Bench"}, [[7, 0]]),
        ({"start": [0, 0], "goal": {"x": 9.7, "y": 21}}, [[0, 0], [2, 3]]),
        ({"stops": ["bench", POSE, {"at": POSE}, {"at": [0, 2]}]}, [[7, 0], POSE, POSE, [0, 2]]),
    ],
)
def test_each_form_of_a_task_is_taken_and_can_be_sent_back(server, task, places):
    status, added = ask(server, "/api/tasks", task)
    assert (status, [stop["at"] for stop in added["stops"]]) == (200, places)
    assert ask(server, "/api/tasks", {"stops": added["stops"]}) == (200, added | {"id": 1})


def test_a_repeated_request_adds_and_confirms_nothing(server, fleet):
    order = {"request_id": "a", "stops": [{"at": [x, 0], "confirm": True} for x in (0, 1)]}
    assert ask(server, "/api/tasks", order) == ask(server, "/api/tasks", order)
    assert ask(server, "/api/tasks", order | {"robot": "bob"})[0] == 400
    assert len(fleet.records()) == 1
    assert ask(server, "/api/tasks/0/confirm", {"stop": 1})[0] == 409
    fleet.progress(0, "ada", 0, awaits_confirmation=True)
    assert not ask(server, "/api/tasks/0/confirm", {"stop": 1})[1]["awaits_confirmation"]
    fleet.progress(0, "ada", 1, awaits_confirmation=True)
    assert ask(server, "/api/tasks/0/confirm", {"stop": 1})[1]["awaits_confirmation"]
    assert not ask(server, "/api/tasks/0/confirm", {})[1]["awaits_confirmation"]


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("", {"goal": [0, 0], "robot": "eve"}, 422, "unknown robot 'eve'"),
        ("", {"stops": [[0, 0], [1, 1]]}, 422, "stop 2 at [1, 1] is inside a wall"),
        ("", {"stops": [{"at": [0, 0], "wait_s": -1}]}, 422, "a wait of -1 s"),
        ("", {"start": [0, 0]}, 400, "needs a goal"),
        ("", {"goal": [0, 0], "stops": []}, 400, "not both"),
        ("", {"goal": "bnech"}, 400, "did you mean 'bench'"),
        ("", {"goal": [0.5, 0]}, 400, "goal must be a place's name"),
        ("", {"goal": {"x": math.nan, "y": 0}}, 400, "goal must be"),
        ("", {"goal": {"x": 10**400, "y": 0}}, 400, "goal must be"),
        ("", {"goal": "\ud800"}, 400, "printable"),
        ("", {"goal": [0, 0], "priority": 2**31}, 400, "priority"),
        ("", {"goal": [0, 0], "robto": "ada"}, 400, "did you mean 'robot'"),
        ("", {"stops": "bench"}, 400, "a list"),
        ("", {"stops": [[0, 0], {"at": [0, 0], "wait": 1}]}, 400, "stop 2: unknown key 'wait'"),
        ("", {"stops": [{"at": [0, 0], "confirm": "no"}]}, 400, "true or false"),
        ("", {"stops": [{"at": [0, 0], "wait_s": True}]}, 400, "number of seconds"),
        ("", {"stops": [[0, 0]] * (MAX_STOPS + 1)}, 400, "1 to 100 stops"),
        ("?limit=501", None, 400, "from 1 to 500"),
        ("?first_id=-1", None, 400, "first_id"),
        ("?state=done", None, 400, "unknown key 'state'"),
        ("/5", None, 404, "no task 5"),
        ("/5/cancel", {}, 404, "no task 5"),
        ("/5/cancel", None, 405, "POST"),
        ("/5/confirm", {"stop": 0}, 400, "from 1"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_bad_or_impossible_request_is_told_its_cause(server, fleet, path, body, status, cause):
    answer = ask(server, f"/api/tasks{path}", body)
    assert answer[0] == status and cause in answer[1]["error"]
    assert [record.state.value for record in fleet.records()] == ["refused"] * (status == 422)


def test_the_size_limit_lets_the_longest_task_through_and_answers_a_larger_body(server):
    stop = {"at": POSE, "wait_s": math.pi, "confirm": True, "timeout_s": math.pi}
    body = json.dumps({"stops": [stop] * MAX_STOPS}, indent=8).ljust(MAX_TASK_BYTES)
    assert ask(server, "/api/tasks", body)[0] == 200
    for extra in (1, 8_000_000):
        status, answer = ask(server, "/api/tasks", body + " " * extra)
        assert (status, answer["error"]) == (413, "a body may have 65536 bytes")


def test_pages_and_the_csv_hold_every_task(server, fleet):
    for _ in range(count := MAX_PAGE_TASKS + 100):
        fleet.add("", (0, 0), (7, 0))
    ids, first_id = [], 0
    while first_id is not None:
        page = ask(server, f"/api/tasks?first_id={first_id}")[1]
        assert len(page["tasks"]) == 100
        ids, first_id = ids + [task["id"] for task in page["tasks"]], page["next_id"]
    assert ids == list(range(count))
    assert len(request(server, "/tasks.csv")[1].splitlines()) == 1 + count


def test_the_robots_are_given_in_the_map_frame_once_each_has_had_its_time(server, fleet):
    fleet.report("ada", charge=0.42, charging=True)
    threading.Timer(0.2, fleet.report, ["bob"]).start()
    ada, bob = ask(server, "/api/robots")[1]["robots"]
    assert (ada["pose"], ada["cell"]) == ({"x": 9.25, "y": 20.25, "yaw": 1.5708}, [0, 2])
    assert (ada["charge"], ada["charging"]) == (0.42, True)
    assert (bob["activity"], bob["charge"]) == ("resting", None)
    fleet.now += CONNECTING_S
    assert ask(server, "/api/robots")[1]["robots"][0]["activity"] == "silent"
