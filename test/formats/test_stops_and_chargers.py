"""Tasks with stops, named robots and exact poses, in YAML and CSV; chargers and batteries."""

import csv
import io
import math
import random
from dataclasses import replace

import pytest
import yaml
from support.nav2_maps import two_rooms, write_nav2_map
from support.saved_forms import check_survives_damage, refusal, written

from prism_ros.formats.fleet_file import FleetFile, read_fleet
from prism_ros.world.batteries import BatteryPolicy, Charger
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.limits import MAX_CHARGERS, MAX_STOPS
from prism_ros.world.tasks import Task, TaskStop

FRAME = Frame(0.5, 3)
HEAD = """\
map: ["......", "..@...", "......"]
cell_size: 0.5
places: {dock: [0, 0], bench: [5, 2], camera: {x: 2.25, y: 0.75, yaw: 1.5}}
robots: [{name: ann, start: dock, charge: 0.4}, {name: bob, start: camera, base: turtlebot4}]
"""
DOCK, BENCH = TaskStop((0, 0)), TaskStop((5, 2))
CAMERA = TaskStop((4, 1), exact=True, pose=Pose(2.25, 0.75, 1.5))
LOADING, SIGNING = replace(DOCK, wait_s=2.5), replace(BENCH, confirm=True, timeout_s=60)
TASKS = """\
tasks:
  - {goal: camera, robot: ann}
  - {start: dock, goal: {at: bench}, priority: -3}
  - {start: {at: dock, wait_s: 2.5}, goal: {x: 2, y: 1, yaw: 0}}
  - stops: [dock, {at: bench, confirm: yes, timeout_s: 60}, "x=2.25, y=0.75, yaw=1.5"]
"""
TABLE = """\
format: 2,,,,,,,
From,To,Stops,Robot,Priority,Start wait (s),Yaw (rad),Confirm
,camera,,ann,,,,
dock,bench,,,-3,,,FALSE
dock,bench,,,,2.5,1,x
,,"dock -> 5, 2; camera",,,,,
"""
STOP_ROWS = """\
task,robot,stop,wait,confirm,time limit
tea,bob,dock,2.5,,
,,bench,,yes,60
Tea,bob,camera,,,
home,,dock,,,
"""
CHARGERS = """\
chargers:
  - {at: dock, robots: [ann]}
  - {at: {x: 2.75, y: 0.25, yaw: 0}, robots: [bob]}
  - {x: 2.75, y: 1.25, yaw: 0}
battery: {reserve: 0.1, charge_to: 1}
"""


@pytest.fixture
def fleet_with(tmp_path):
    return lambda text: read_fleet(written(tmp_path, "fleet.yaml", HEAD + text))


@pytest.fixture
def listed(tmp_path):
    def tasks(text, name="t.csv"):
        return FleetFile(HEAD, "fleet.yaml").fleet(written(tmp_path, name, text)).tasks

    return tasks


def test_each_form_of_task_in_yaml(fleet_with):
    fleet = fleet_with(TASKS)
    assert fleet.tasks == (
        Task.through(0, [CAMERA], robot="ann"),
        Task(1, (0, 0), (5, 2), priority=-3),
        Task.through(2, [LOADING, TaskStop((4, 0), exact=True, pose=Pose(2, 1, 0))]),
        Task.through(3, [DOCK, SIGNING, CAMERA]),
    )
    assert (fleet.places["camera"], fleet.place_poses) == ((4, 1), {"camera": CAMERA.pose})
    assert [(r.start, r.yaw, r.charge) for r in fleet.robots] == [
        ((0, 0), 0, 0.4),
        ((4, 1), 1.5, None),
    ]


def test_each_form_of_task_in_csv(listed):
    turned = TaskStop((5, 2), confirm=True, exact=True, pose=Pose(2.75, 0.25, 1))
    assert listed(TABLE) == (
        Task.through(0, [CAMERA], robot="ann"),
        Task(1, (0, 0), (5, 2), priority=-3),
        Task.through(2, [LOADING, turned]),
        Task.through(3, [DOCK, BENCH, CAMERA]),
    )
    assert listed(STOP_ROWS) == (
        Task.through(0, [LOADING, SIGNING, CAMERA], name="tea", robot="bob"),
        Task.through(1, [DOCK], name="home"),
    )
    assert listed("goal,robot\nbench,bob") == (Task.through(0, [BENCH], robot="bob"),)
    assert listed("start,goal\n,bench") == (Task.through(0, [BENCH]),)


def test_a_table_with_a_start_and_a_goal_reads_new_columns_only_when_asked(listed, caplog):
    text = "start,goal,robot,priority,wait,wait_s,stop\ndock,bench,ann,high,1,2,3\n"
    assert listed(text) == (Task(0, (0, 0), (5, 2)),)
    assert "'robot' is ignored; to have it read, put a line that says 'format: 2'" in caplog.text


def test_a_yaw_is_in_the_map_frame(tmp_path):
    write_nav2_map(tmp_path, two_rooms(), origin=[10, 0, math.pi / 2])
    text = "map: lab.yaml\nrobots: 1\ntasks: [{goal: {x: 9, y: 1, yaw: 2}}]"
    table = written(tmp_path, "t.csv", "goal_x_m,goal_y_m,goal_yaw\n9,1,2")
    for task_list in (None, table):
        fleet = FleetFile(text, tmp_path / "fleet.yaml").fleet(task_list)
        pose = fleet.tasks[0].stops[0].pose
        assert (*fleet.frame.to_map(pose), pose.yaw) == pytest.approx((9, 1, 2, 2 - math.pi / 2))


def test_a_task_that_cannot_be_done_is_left_to_be_refused(fleet_with, listed):
    wall, far, wait, stranger, long = fleet_with(
        "tasks: [{goal: {x: 1.2, y: 0.7, yaw: 0}}, {goal: {x: -90, y: 0, yaw: 0}}, "
        "{goal: {at: dock, wait_s: -1}}, {goal: dock, robot: eve, priority: 999}, "
        f"{{stops: [{'dock, ' * (MAX_STOPS + 1)}]}}]"
    ).tasks
    assert (wall.goal, far.goal, wait.stops[0].wait_s) == ((2, 1), (-180, 2), -1)
    assert (stranger.robot, stranger.priority, len(long.stops)) == ("eve", 999, MAX_STOPS + 1)
    assert listed("goal_x_m,goal_y_m,yaw\n1.2,0.7,0") == (wall,)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tasks: [{start: dock}]", ":5: tasks: the key 'goal' is missing"),
        ("tasks: [{stops: []}]", ":5: stops: a task needs a stop"),
        ("tasks: [{stops: [dock], goal: dock}]", ":5: goal: a task with 'stops' has no start"),
        ("tasks: [{stops: [[2, 1]]}]", ":5: stops: the cell [2, 1] is inside a wall"),
        ("tasks: [{goal: {x: 1.0, y: 1.0, wait_s: 1}}]", ":5: goal: give the stop's location"),
        ("tasks: [{goal: {at: dock, wait: 1}}]", ":5: unknown key 'wait'; did you mean 'wait_s'?"),
        ("tasks: [{goal: {at: dock, wait_s: .inf}}]", ":5: wait_s: '.inf' is not a number"),
        ("tasks: [{goal: {x: 1, y: 1, yaw: 90}}]", ":5: yaw: is in radians"),
        ("tasks: [{goal: {x: 2e9, y: 1, yaw: 0}}]", ":5: goal: the point x = 2e+09 m"),
        ("tasks: [{goal: dock, priority: 3e9}]", ":5: priority: must be from -100 to 100"),
        ("parking: [{x: 1.2, y: 0.7, yaw: 0}]", ":5: parking: the point x = 1.2 m"),
        ("chargers: [dock]", ":5: chargers: bob docks, so give x, y and yaw"),
        ("chargers: [{at: dock, robots: [eve]}]", ":5: chargers: there is no robot named 'eve'"),
        ("chargers: [{x: 0.25, y: 0.25, yaw: 0}]", ":5: chargers: bob does not fit 0.4 m before"),
        (CHARGERS.replace("1.25", "0.3"), ":8: chargers: two chargers on one cell, [5, 2]"),
        (f"chargers: [{'dock, ' * (MAX_CHARGERS + 1)}]", ":5: chargers: more than the limit"),
        ("battery: {reserve: 25}", ":5: battery: reserve, charge_below and charge_to must rise"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_in_yaml_is_refused_at_its_line(fleet_with, text, cause):
    assert "fleet.yaml" + cause in refusal(fleet_with, text)


def test_a_charge_is_a_share(tmp_path):
    path = written(tmp_path, "fleet.yaml", HEAD.replace("0.4", "40"))
    assert ":4: charge: is a share of a full battery" in refusal(read_fleet, path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.partition("\n")[2], ":2: start: for a goal alone, put a line that says 'format: 2'"),
        (TABLE.replace("(rad)", "(deg)"), ":2: unknown column 'Yaw (deg)'"),
        (TABLE.replace("Priority", "Priorty"), ":2: unknown column 'Priorty'"),
        (TABLE.replace("ann,,", "ann,,5"), ":3: start_wait_s is given, but no start"),
        (TABLE.replace("camera,,", "camera,dock,"), ":3: a task with stops has no start or goal"),
        (TABLE.replace("-3", "high"), ":4: priority: 'high' is not a number"),
        (TABLE.replace(",1,x", ",90,x"), ":5: yaw: is in radians"),
        (TABLE.replace(",x", ",maybe"), ":5: confirm: must be true or false"),
        (TABLE.replace(";", ","), ":6: stops: put > or ; between stops"),
        (STOP_ROWS.replace("task", "notes"), ":1: with one stop a row, a column 'task'"),
        (STOP_ROWS.replace("robot", "goal"), ":1: a table with one stop a row has no start"),
        (STOP_ROWS.replace("tea", "", 1), ":2: the first stop needs the name of its task"),
        (STOP_ROWS.replace(",,bench", ",ann,bench"), ":3: robot: an earlier row of this task"),
        (STOP_ROWS + "tea,,dock", ":6: the task 'tea' began on line 2"),
        ("goal_x,goal_y,yaw\n1,1,0", ":2: goal_x could be in cells or in metres"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_in_csv_is_refused_at_its_line(listed, text, cause):
    assert "t.csv" + cause in refusal(listed, text)


def test_chargers_go_with_the_robots_that_a_run_leaves_out(fleet_with):
    first, second = (TaskStop.at_pose(FRAME, Pose(2.75, y)) for y in (0.25, 1.25))
    fleet = fleet_with(CHARGERS)
    assert fleet.chargers == (Charger(DOCK, ("ann",)), Charger(first, ("bob",)), Charger(second))
    assert fleet.battery == BatteryPolicy(reserve=0.1, charge_to=1)
    cut = FleetFile(HEAD + CHARGERS, "fleet.yaml").fleet(robots=1)
    assert cut.chargers == (Charger(DOCK, ("ann",)), Charger(second))
    numbered = HEAD.partition("robots")[0] + "robots: 3\ntasks: [{goal: dock}]\n"
    numbered += "chargers: [{at: dock, robots: [tb0, tb2]}]"
    assert FleetFile(numbered, "f.yaml").fleet(robots=2).chargers == (Charger(DOCK, ("tb0",)),)


@pytest.mark.parametrize(
    ("tasks", "starts", "first_tasks"),
    [
        ("{goal: [0, 0]}, {goal: [1, 0]}", [(2, 0), (3, 0)], [None, None]),
        ("{goal: [0, 0]}, {goal: [1, 0]}, {goal: [2, 0]}", [(3, 0), (1, 0), (2, 0)], [None] * 3),
        (
            "{start: [3, 0], goal: [0, 0], robot: tb1}, {start: [1, 0], goal: [0, 0]}",
            [(1, 0), (3, 0)],
            [1, None],
        ),
        ("{goal: {x: 9, y: 9, yaw: 0}}, {stops: [[2, 0], [0, 0]]}", [(2, 0)], [None]),
        ("{goal: {x: 9, y: 9, yaw: 0}}", [(0, 0), (1, 0)], [None, None]),
    ],
)
def test_robots_given_by_number_stand_by_their_own_tasks(tasks, starts, first_tasks):
    text = f"map: ['....']\nrobots: {len(starts)}\ntasks: [{tasks}]"
    robots = FleetFile(text, "fleet.yaml").fleet().robots
    assert ([r.start for r in robots], [r.first_task for r in robots]) == (starts, first_tasks)


def random_stop(rng):
    if rng.random() < 0.5:
        stop = TaskStop((rng.randrange(6), rng.choice([0, 2])))
    else:
        stop = TaskStop.at_pose(FRAME, Pose(*(rng.randrange(-12, 13) / 4 for _ in range(3))))
    wait_s, timeout_s = (rng.choice([0, rng.randrange(-4, 400) / 4]) for _ in range(2))
    return replace(stop, wait_s=wait_s, confirm=rng.random() < 0.5, timeout_s=timeout_s)


def as_yaml(tasks):
    def stop(each):
        at = each.pose._asdict() if each.exact else each.cell
        return {"at": at, **{key: getattr(each, key) for key in ("wait_s", "confirm", "timeout_s")}}

    keys = ("name", "robot", "priority", "release")
    return yaml.safe_dump(
        [{"stops": list(map(stop, t.stops)), **{k: getattr(t, k) for k in keys}} for t in tasks]
    )


def as_csv(tasks, rng):
    delimiter, mark = rng.choice([",.", ";,", "\t.", "|,"])
    rows = [["task", "robot", "priority", "release"]]
    rows[0] += ["stop_x_m", "stop_y_m", "yaw", "wait", "confirm", "timeout"]
    for task in tasks:
        for index, stop in enumerate(task.stops):
            shared = [task.name, task.robot, task.priority, task.release]
            place = [*stop.point(FRAME), stop.pose.yaw if stop.exact else ""]
            row = [*shared, *place, stop.wait_s, stop.confirm, stop.timeout_s]
            if index and rng.random() < 0.5:
                row[:4] = [""] * 4
            rows.append([str(value).replace(".", mark) for value in row])
    order = rng.sample(range(10), 10)
    writer = csv.writer(table := io.StringIO(), delimiter=delimiter)
    writer.writerows([row[index] for index in order] for row in rows)
    return table.getvalue()


def test_random_tasks_come_back_as_written(listed):
    for seed in range(40):
        rng = random.Random(seed)
        tasks = tuple(
            Task.through(
                index,
                [random_stop(rng) for _ in range(rng.randint(1, 4))],
                name=f"job {index}",
                robot=rng.choice(["", "ann", "eve"]),
                priority=rng.randint(-200, 200),
                release=rng.randrange(100) / 2,
            )
            for index in range(rng.randint(1, 5))
        )
        assert listed(as_yaml(tasks), "no-suffix") == tasks, seed
        assert listed(as_csv(tasks, rng)) == tasks, seed


def test_damage_is_never_a_crash(tmp_path):
    check_survives_damage(read_fleet, written(tmp_path, "fleet.yaml", HEAD + TASKS + CHARGERS))
    for text in (TABLE, STOP_ROWS):
        check_survives_damage(FleetFile(HEAD, "f.yaml").fleet, written(tmp_path, "t.csv", text))
