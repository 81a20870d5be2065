"""Small valid runs: two robots that pass each other in neighbouring rows."""

from support.driving import make_fleet

from prism_ros.runs.run_file import new_run, task_entry

_ROWS = ["...@", "...."]
_PATHS = [[(0, 0), (1, 0), (2, 0)], [(2, 1), (1, 1), (0, 1)]]


def _common(end):
    fleet = make_fleet(_ROWS, [path[0] for path in _PATHS], [(p[0], p[-1]) for p in _PATHS])
    tasks = [task_entry(task, task.id, 0, end) for task in fleet.tasks]
    return fleet, {**new_run(fleet, 4.0, "solved", [], tasks), "makespan": end}


def lockstep_run():
    fleet, run = _common(end=2)
    robots = [{"id": f"tb{i}", "path": [*map(list, path)]} for i, path in enumerate(_PATHS)]
    return fleet, {**run, "sum_of_costs": 4, "robots": robots}


def driven_run():
    fleet, run = _common(end=5.0)
    robots = []
    for index, (path, speed) in enumerate(zip(_PATHS, (0.2, -0.2), strict=True)):
        x, y = fleet.frame.centre(path[0])
        poses = [[tick / 10, x + speed * tick / 10, y, 0.0] for tick in range(51)]
        robots.append({"id": f"tb{index}", "poses": poses, "states": [[0, {"leader": "tb0"}]]})
    return fleet, {**run, "cell_size": 0.5, "robot_radius": 0.124, "robots": robots}
