import math
from dataclasses import fields, replace

import pytest
from support.driving import make_fleet

from prism_ros.messages.dispatch import Activity, Counters, Phase, Status
from prism_ros.runs.recorder import Recorder
from prism_ros.runs.shape import check_shape
from prism_ros.tasks import reasons
from prism_ros.world.frames import Pose
from prism_ros.world.tasks import NO_TASK, Task, TaskRecord, TaskState

FLEET = make_fleet(["...."], [(0, 0), (3, 0)], [((0, 0), (1, 0)), ((1, 0), (2, 0))])
MISSION = 7
BLANK = replace(
    Status(**dict.fromkeys((field.name for field in fields(Status)), ())),
    robot="tb0",
    boot=1,
    mission=MISSION,
    leader="tb0",
    activity=Activity.DRIVING,
    counters=Counters(),
)


def status(sequence, task_id=0, phase=Phase.MISSION, started=0.0, finished=0.0, **changes):
    return replace(
        BLANK,
        sequence=sequence,
        task_id=task_id,
        phase=phase,
        started_ago_s=started,
        finished_ago_s=finished,
        **changes,
    )


def recording():
    recorder = Recorder(FLEET)
    recorder.on_tasks([], 0.0, MISSION)
    return recorder


def times(run):
    return [(task["robot"], task["started"], task["finished"]) for task in run["tasks"]]


def test_task_times_come_from_ages_so_lost_and_late_statuses_do_not_shift_them():
    recorder = recording()
    recorder.on_status(status(5, started=0.5), 2.8)
    recorder.on_status(status(6, started=1.0), 3.0)
    recorder.on_status(status(40, phase=Phase.DONE, started=18.0, finished=11.0), 20.0)
    run = recorder.run()
    assert times(run) == [(0, 2.0, 9.0), (None, None, None)]
    assert (run["status"], run["makespan"]) == ("timeout", 9.0)
    assert "still queued" in run["tasks"][1]["reason"]


def test_a_late_status_does_not_make_two_tasks_overlap():
    recorder = recording()
    recorder.on_status(status(1, phase=Phase.DONE, started=3.0), 4.2)
    recorder.on_status(status(2, 1, Phase.DONE, started=5.0), 9.0)
    run = recorder.run()
    assert (run["status"], times(run)) == ("solved", [(0, 1.2, 4.2), (0, 4.2, 9.0)])


def test_a_task_queued_again_is_credited_to_the_robot_that_finished_it():
    recorder, task = recording(), FLEET.tasks[0]
    refused = TaskRecord(FLEET.tasks[1], TaskState.REFUSED, reason="walled in")
    recorder.on_status(status(1), 1.0)
    recorder.on_tasks(
        [TaskRecord(task, TaskState.FAILED, "tb0", "it died"), refused], 40.0, MISSION
    )
    assert recorder.run()["tasks"][0]["reason"] == "it died"
    recorder.on_tasks([TaskRecord(task)], 41.0, MISSION)
    recorder.on_status(status(1, phase=Phase.DONE, started=4.0, robot="tb1"), 50.0)
    run = recorder.run()
    assert (run["status"], times(run)[0]) == ("partial", (1, 46.0, 50.0))


def test_a_task_added_later_is_released_when_it_was_first_listed():
    recorder = recording()
    recorder.on_tasks([TaskRecord(Task(2, (2, 0), (3, 0)))], 12.0, MISSION)
    assert recorder.run()["tasks"][2]["release"] == 12.0


def test_states_hold_only_changes_and_counters_add_up_over_restarts():
    recorder = recording()
    recorder.on_status(status(1, counters=Counters(replans=2)), 0.0)
    recorder.on_status(status(3, leader="tb1", counters=Counters(replans=3)), 1.0)
    recorder.on_status(status(2), 1.1)
    recorder.on_status(status(1, boot=2, leader="tb1", counters=Counters(replans=4)), 2.0)
    run = recorder.run()
    assert run["robots"][0]["states"][1:] == [[1.0, {"leader": "tb1"}]]
    assert run["stats"]["replans"] == 7


def test_poses_are_thinned_to_ten_a_second_and_invalid_ones_left_out():
    recorder = recording()
    recorder.on_pose("tb0", Pose(math.nan, 0, 0), 0.0)
    recorder.on_pose("stranger", Pose(), 0.0)
    for tick in range(40):
        recorder.on_pose("tb0", Pose(0.25, 0.25, 0), tick / 20)
    run = recorder.run()
    check_shape(run)
    assert [pose[0] for pose in run["robots"][0]["poses"]] == [tick / 10 for tick in range(20)]


def driven_along_the_row():
    recorder = recording()
    for tick in range(60):
        recorder.on_pose("tb0", Pose(0.25 + 0.02 * tick, 0.25, 0), tick / 10)
    return recorder


def test_a_task_whose_statuses_never_came_is_dated_from_the_poses():
    recorder = driven_along_the_row()
    recorder.on_tasks([TaskRecord(FLEET.tasks[1], TaskState.ASSIGNED, "tb0")], 1.0, MISSION)
    recorder.on_tasks([TaskRecord(FLEET.tasks[1], TaskState.DONE, "tb0")], 6.0, MISSION)
    assert times(recorder.run())[1] == (0, 1.9, 4.4)


def test_a_restarted_agent_does_not_move_the_start_of_its_task():
    recorder = driven_along_the_row()
    recorder.on_status(status(1, 1, Phase.TRANSITION), 1.0)
    recorder.on_status(status(1, 1, Phase.DONE, started=1.0, boot=2), 5.0)
    assert times(recorder.run())[1] == (0, 1.9, 5.0)


@pytest.mark.parametrize("dispatcher_is_first", [True, False])
def test_only_the_work_of_the_dispatchers_mission_counts(dispatcher_is_first):
    recorder = recording() if dispatcher_is_first else Recorder(FLEET)
    recorder.on_status(status(1, phase=Phase.DONE, mission=MISSION - 1), 1.0)
    recorder.on_status(status(1, 1, Phase.DONE, started=1.0, robot="tb1"), 2.0)
    recorder.on_tasks(map(TaskRecord, FLEET.tasks), 3.0, MISSION)
    assert times(recorder.run()) == [(None, None, None), (1, 1.0, 2.0)]


def test_a_dispatcher_on_a_new_journal_begins_the_account_again():
    recorder = recording()
    recorder.on_status(status(1, phase=Phase.DONE), 1.0)
    recorder.on_tasks([TaskRecord(Task(2, (2, 0), (3, 0)))], 2.0, MISSION)
    recorder.on_tasks(map(TaskRecord, FLEET.tasks), 3.0, MISSION + 1)
    assert times(recorder.run()) == [(None, None, None)] * 2


def test_a_lost_robot_that_restarts_and_goes_on_keeps_the_start_of_its_task():
    recorder, task = recording(), FLEET.tasks[0]
    lost = TaskRecord(task, TaskState.FAILED, "tb0", reasons.lost_after_start("tb0"))
    recorder.on_status(status(1), 2.0)
    recorder.on_tasks([lost], 40.0, MISSION)
    recorder.on_status(status(1, boot=2), 50.0)
    recorder.on_tasks([TaskRecord(task, TaskState.STARTED, "tb0")], 50.5, MISSION)
    recorder.on_status(status(2, phase=Phase.DONE, started=5.0, boot=2), 55.0)
    assert times(recorder.run())[0] == (0, 2.0, 55.0)


@pytest.mark.parametrize(("task_id", "expected"), [(0, (0, 0.0, 1.9)), (1, (0, 1.9, 4.4))])
def test_a_task_first_told_of_after_a_restart_is_dated_from_the_poses(task_id, expected):
    recorder = driven_along_the_row()
    recorder.on_pose("tb0", Pose(1.75, 0.25, 0), 8.0)
    recorder.on_status(status(1, NO_TASK, Phase.NONE), 0.0)
    recorder.on_tasks([TaskRecord(FLEET.tasks[task_id], TaskState.ASSIGNED, "tb0")], 0.1, MISSION)
    recorder.on_status(status(1, task_id, Phase.DONE, boot=2), 8.0)
    assert times(recorder.run())[task_id] == expected


def test_a_task_that_a_robot_dropped_and_took_again_starts_again():
    recorder = recording()
    recorder.on_status(status(1), 1.0)
    recorder.on_status(status(2, NO_TASK, Phase.NONE), 2.0)
    recorder.on_status(status(3, phase=Phase.DONE, started=4.0), 20.0)
    assert times(recorder.run())[0] == (0, 16.0, 20.0)
