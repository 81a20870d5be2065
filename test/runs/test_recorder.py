import math
from dataclasses import fields, replace

from support.driving import make_fleet

from prism_ros.messages.dispatch import Activity, Counters, Phase, Status
from prism_ros.runs.recorder import Recorder
from prism_ros.runs.run_file import check_shape
from prism_ros.world.frames import Pose
from prism_ros.world.tasks import Task, TaskRecord, TaskState

FLEET = make_fleet(["...."], [(0, 0), (3, 0)], [((0, 0), (1, 0)), ((1, 0), (2, 0))])
BLANK = replace(
    Status(**dict.fromkeys((field.name for field in fields(Status)), ())),
    robot="tb0",
    boot=1,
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


def times(run):
    return [(task["robot"], task["started"], task["finished"]) for task in run["tasks"]]


def test_task_times_come_from_ages_so_lost_and_late_statuses_do_not_shift_them():
    recorder = Recorder(FLEET)
    recorder.on_status(status(5, started=0.5), 2.8)
    recorder.on_status(status(6, started=1.0), 3.0)
    recorder.on_status(status(40, phase=Phase.DONE, started=18.0, finished=11.0), 20.0)
    run = recorder.run()
    assert times(run) == [(0, 2.0, 9.0), (None, None, None)]
    assert (run["status"], run["makespan"]) == ("timeout", 9.0)
    assert "still queued" in run["tasks"][1]["reason"]


def test_a_late_status_does_not_make_two_tasks_overlap():
    recorder = Recorder(FLEET)
    recorder.on_status(status(1, phase=Phase.DONE, started=3.0), 4.2)
    recorder.on_status(status(2, 1, Phase.DONE, started=5.0), 9.0)
    run = recorder.run()
    assert (run["status"], times(run)) == ("solved", [(0, 1.2, 4.2), (0, 4.2, 9.0)])


def test_a_task_queued_again_is_credited_to_the_robot_that_finished_it():
    recorder, task = Recorder(FLEET), FLEET.tasks[0]
    refused = TaskRecord(FLEET.tasks[1], TaskState.REFUSED, reason="walled in")
    recorder.on_status(status(1), 1.0)
    recorder.on_tasks([TaskRecord(task, TaskState.FAILED, "tb0", "it died"), refused], 40.0)
    assert recorder.run()["tasks"][0]["reason"] == "it died"
    recorder.on_tasks([TaskRecord(task)], 41.0)
    recorder.on_status(status(1, phase=Phase.DONE, started=4.0, robot="tb1"), 50.0)
    run = recorder.run()
    assert (run["status"], times(run)[0]) == ("partial", (1, 46.0, 50.0))


def test_a_task_added_later_is_released_when_it_was_first_listed():
    recorder = Recorder(FLEET)
    recorder.on_tasks([TaskRecord(Task(2, (2, 0), (3, 0)))], 12.0)
    assert recorder.run()["tasks"][2]["release"] == 12.0


def test_states_hold_only_changes_and_counters_add_up_over_restarts():
    recorder = Recorder(FLEET)
    recorder.on_status(status(1, counters=Counters(replans=2)), 0.0)
    recorder.on_status(status(3, leader="tb1", counters=Counters(replans=3)), 1.0)
    recorder.on_status(status(2), 1.1)
    recorder.on_status(status(1, boot=2, leader="tb1", counters=Counters(replans=4)), 2.0)
    run = recorder.run()
    assert run["robots"][0]["states"][1:] == [[1.0, {"leader": "tb1"}]]
    assert run["stats"]["replans"] == 7


def test_poses_are_thinned_to_ten_a_second_and_invalid_ones_left_out():
    recorder = Recorder(FLEET)
    recorder.on_pose("tb0", Pose(math.nan, 0, 0), 0.0)
    recorder.on_pose("stranger", Pose(), 0.0)
    for tick in range(40):
        recorder.on_pose("tb0", Pose(0.25, 0.25, 0), tick / 20)
    run = recorder.run()
    check_shape(run)
    assert [pose[0] for pose in run["robots"][0]["poses"]] == [tick / 10 for tick in range(20)]


def driven_along_the_row():
    recorder = Recorder(FLEET)
    for tick in range(60):
        recorder.on_pose("tb0", Pose(0.25 + 0.02 * tick, 0.25, 0), tick / 10)
    return recorder


def test_a_task_whose_statuses_never_came_is_dated_from_the_poses():
    recorder = driven_along_the_row()
    recorder.on_tasks([TaskRecord(FLEET.tasks[1], TaskState.ASSIGNED, "tb0")], 1.0)
    recorder.on_tasks([TaskRecord(FLEET.tasks[1], TaskState.DONE, "tb0")], 6.0)
    assert times(recorder.run())[1] == (0, 1.9, 4.4)


def test_a_restarted_agent_does_not_move_the_start_of_its_task():
    recorder = driven_along_the_row()
    recorder.on_status(status(1, 1, Phase.TRANSITION), 1.0)
    recorder.on_status(status(1, 1, Phase.DONE, started=1.0, boot=2), 5.0)
    assert times(recorder.run())[1] == (0, 1.9, 5.0)
