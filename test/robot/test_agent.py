"""Whole agents that stand still, joined by a link that the test controls."""

import math
from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.messages.control import Command, DriveReport, StopReason, Waypoints
from prism_ros.messages.dispatch import Activity, Status, TaskAssignment
from prism_ros.messages.radio import NO_ROUND, Beacon, Plan, Report
from prism_ros.messages.sensing import Bodies, Body
from prism_ros.robot.agent import Agent
from prism_ros.robot.coordination.leader import Leader
from prism_ros.robot.coordination.navigator import Navigator
from prism_ros.robot.coordination.neighbourhood import Neighbourhood
from prism_ros.robot.coordination.plan_job import PlanJob, PlanWorker
from prism_ros.station.tracker import Tracker
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.grid import Grid

# Each robot is in range of the next alone.
CHAIN = make_fleet(["." * 20] * 2, [(0, 0), (4, 0), (8, 0), (12, 0)])


class Bench:
    def __init__(self, fleet=CHAIN, names=("tb0", "tb1", "tb2", "tb3")):
        self.fleet, self.now = fleet, 0.0
        self.agents = {name: Agent(fleet, name, boot=1) for name in names}
        self.worker = PlanWorker(fleet)
        self.tracker, self.tracker_hears = Tracker(fleet), True
        self.sent = []
        self.passes = lambda sender, receiver, message: True
        self.volts = 0.0

    def run(self, seconds):
        fleet = self.fleet
        poses = {robot.name: Pose(*fleet.frame.centre(robot.start)) for robot in fleet.robots}
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            for name, pose in poses.items():
                self.tracker.on_pose(name, pose, self.now)
            bodies = self.tracker.tick(self.now)
            for key, agent in self.agents.items():
                pose = poses[agent.name]
                report = DriveReport(
                    pose, True, battery_volts=self.volts, measured=pose, standing_s=self.now
                )
                agent.receive(bodies, self.now)
                agent.receive(report, self.now)
                self.deliver(key, agent.tick(self.now))
        return self

    def deliver(self, key, outputs):
        for output in outputs:
            self.sent.append((key, output))
            if isinstance(output, PlanJob) and self.passes(key, key, output):
                self.deliver(key, self.agents[key].receive(self.worker.run(output), self.now))
            elif isinstance(output, Status) and self.tracker_hears:
                self.tracker.on_status(output, self.now)
            elif isinstance(output, Beacon | Report | Plan):
                for other, agent in self.agents.items():
                    if self.passes(key, other, output):
                        self.deliver(other, agent.receive(output, self.now))

    def last(self, key, kind=Status):
        return next(m for k, m in reversed(self.sent) if k == key and isinstance(m, kind))

    def assign(self, name, start, goal):
        assignment = TaskAssignment(name, 1, 1, self.last(name).sequence, 0, start, goal)
        self.agents[name].receive(assignment, self.now)


def test_robots_out_of_each_others_range_form_one_network_by_relaying():
    bench = Bench().run(4)
    far = bench.last("tb3")
    assert (far.leader, far.members, far.neighbours) == ("tb0", tuple(bench.agents), ("tb2",))
    assert bench.last("tb3", Beacon).states[0].following.leader == "tb0"
    assert bench.last("tb1").counters.relayed > 0


def test_each_side_of_a_split_has_a_leader_within_three_seconds_and_one_after_the_merge():
    bench = Bench().run(4)
    term = bench.last("tb0", Beacon).states[0].leading.term
    bench.passes = lambda sender, receiver, _: (sender < "tb2") == (receiver < "tb2")
    bench.run(2.5)
    assert [bench.last(name).leader for name in bench.agents] == ["tb0", "tb0", "tb2", "tb2"]
    assert bench.last("tb3", Beacon).states[0].following.leader == "tb2"
    bench.passes = lambda *_: True
    following = bench.run(2).last("tb3", Beacon).states[0].following
    assert following.leader == "tb0"
    assert following.term > term + 1


def test_a_one_way_link_is_no_link():
    bench = Bench(names=("tb0", "tb1"))
    bench.passes = lambda sender, receiver, _: (sender, receiver) != ("tb1", "tb0")
    bench.run(4)
    assert [bench.last(name).members for name in bench.agents] == [("tb0",), ("tb1",)]


def test_a_stale_or_repeated_plan_is_ignored():
    bench = Bench(names=("tb0", "tb1")).run(3)
    stale = bench.last("tb0", Plan)
    bench.assign("tb1", (6, 0), (7, 0))
    fresh = bench.run(1.5).last("tb0", Plan)
    before = bench.last("tb1", Beacon).states[0]
    assert before.following == fresh.round > stale.round
    for plan in (stale, fresh):
        bench.agents["tb1"].receive(plan, bench.now)
    after = bench.run(0.5).last("tb1", Beacon).states[0]
    assert (after.following, after.requests) == (before.following, before.requests)
    assert bench.last("tb1").path[-1] == (6, 0)


def test_a_robot_makes_a_start_while_its_plan_is_lost_and_gets_it_when_it_is_sent_again():
    bench = Bench(names=("tb0", "tb1")).run(3)
    bench.passes = lambda sender, receiver, message: not isinstance(message, Plan)
    bench.assign("tb1", (9, 0), (10, 0))
    assert bench.run(2).last("tb1").path == ((4, 0), (5, 0), (6, 0))
    assert len(bench.last("tb1", Waypoints).points) == 2
    bench.passes = lambda *_: True
    assert bench.run(1.5).last("tb1").path == tuple((column, 0) for column in range(4, 10))


def test_a_parked_robot_claims_nothing_until_the_tracker_has_heard_that_it_wants_to_drive():
    bench = Bench(names=("tb0",)).run(3)
    assert bench.last("tb0").parked
    bench.tracker_hears = False
    bench.assign("tb0", (1, 0), (1, 1))
    status, waypoints = bench.run(5).last("tb0"), bench.last("tb0", Waypoints)
    assert (status.wants_to_drive, waypoints.points, len(waypoints.held)) == (True, (), 1)
    assert "the tracker does not hear this robot" in status.detail
    bench.tracker_hears = True
    assert len(bench.run(1.5).last("tb0", Waypoints).points) == 2


def test_a_robot_that_stands_gives_up_its_cell_before_others_take_it_to_be_asleep():
    bench = Bench(names=("tb0",)).run(3)
    bench.assign("tb0", (1, 0), (1, 1))
    assert len(bench.run(1).last("tb0", Waypoints).points) == 2
    bench.tracker_hears = False
    while bench.tracker.tick(bench.now).bodies[0].idle_s < CHAIN.timing.still_s:
        bench.run(0.1)
    waypoints = bench.last("tb0", Waypoints)
    assert (waypoints.points, len(waypoints.held)) == ((), 1)


def test_a_planning_job_that_never_returns_is_done_again():
    bench = Bench(names=("tb0",))
    bench.passes = lambda *_: False
    bench.run(3)
    bench.passes = lambda *_: True
    assert bench.run(20).last("tb0").activity is Activity.RESTING


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"grid": Grid(["." * 20, "." * 19 + "@"])}, "another map"),
        ({"frame": Frame(0.51, 2)}, "cell size is 0.51 m"),
    ],
)
def test_a_robot_with_other_settings_is_kept_out_with_the_cause(change, cause):
    bench = Bench(names=("tb0",))
    bench.agents["tb1"] = Agent(replace(CHAIN, **change), "tb1", boot=1)
    status = bench.run(3).last("tb0")
    assert status.members == ("tb0",)
    assert any("tb1" in warning and cause in warning for warning in status.warnings)


def test_another_protocol_version_is_kept_out():
    bench = Bench(names=("tb0",)).run(2)
    foreign = Bench(names=("tb1",)).run(2).last("tb1", Beacon)
    bench.agents["tb0"].receive(replace(foreign, protocol=99), bench.now)
    assert "protocol version 99" in bench.run(0.6).last("tb0").warnings[0]


@pytest.mark.parametrize("head_start_s", [0, 3])
def test_of_two_agents_with_one_name_one_stays_out_and_leaves_the_base_alone(head_start_s):
    bench = Bench(names=("tb0",)).run(head_start_s)
    bench.agents["twin"] = Agent(CHAIN, "tb0", boot=0)
    bench.run(3).sent.clear()
    bench.run(3)
    assert {type(message) for key, message in bench.sent if key == "twin"} == {Status}
    assert "another agent is named tb0" in bench.last("twin").detail
    assert bench.agents["twin"].shutdown_messages() == []
    assert bench.last("tb0").activity is Activity.RESTING


def test_malformed_messages_are_dropped_and_counted():
    bench = Bench(names=("tb0", "tb1")).run(3)
    beacon, report = bench.last("tb1", Beacon), bench.last("tb1", Report)
    member = report.member
    bad = [
        replace(beacon, x=math.nan),
        replace(beacon, states=()),
        replace(beacon, held=(10**6,)),
        replace(beacon, held=(0,) * 1000),
        replace(report, route=()),
        replace(report, member=replace(member, path=())),
        replace(report, member=replace(member, path=(0, 5))),
        replace(report, member=replace(member, goal=-7)),
        replace(
            report, member=replace(member, progress=replace(member.progress, to_visit=(10**6,)))
        ),
        TaskAssignment("tb0", 1, 9, 0, 3, (0, 0), (99, 0)),
        Bodies((Body("tb1", math.inf, 0.0, 0.1),)),
        Bodies((Body("tb1", 1.0, 0.0, 0.1, reach_m=-1.0),)),
        Bodies((Body("tb1", 1.0, 0.0, 0.1, idle_s=math.nan),)),
        DriveReport(Pose(math.nan), True),
        DriveReport(Pose(), True, measured=Pose(math.nan)),
    ]
    for message in bad:
        assert bench.agents["tb0"].receive(message, bench.now) == []
    status = bench.run(1).last("tb0")
    assert (status.counters.dropped, status.activity) == (len(bad), Activity.RESTING)


def test_a_low_battery_takes_no_task_until_it_has_really_recovered():
    bench = Bench(names=("tb0",))
    for volts, accepts in ((12.0, True), (11.2, False), (0.0, False), (11.4, False), (11.7, True)):
        bench.volts = volts
        assert bench.run(2).last("tb0").accepts_tasks is accepts


def test_a_silent_controller_gets_the_base_a_zero_command():
    bench = Bench(names=("tb0",)).run(3)
    assert not any(isinstance(message, Command) for _, message in bench.sent)
    assert Command() in bench.agents["tb0"].tick(bench.now + 0.4)


def test_every_reason_for_which_a_controller_stands_is_put_in_words():
    fleet, said = make_fleet(["..."], [(0, 0)]), {}
    for reason in StopReason:
        navigator = Navigator(fleet, "tb0", 1, 1.0)
        navigator.take_drive_report(DriveReport(Pose(0.25, 0.25), True, reason), 0.0)
        navigator.take_bodies(Bodies((Body("tb0", 0.25, 0.25, 0.124),)), 0.0)
        navigator.locate(Neighbourhood("tb0", 1, 1.5), 0.0)
        said[reason] = navigator.halt or navigator.why_standing(0.0)
    assert said.pop(StopReason.NONE) == ""
    assert len(set(said.values()) - {""}) == len(said)


def test_a_leader_that_leads_again_opens_a_new_term():
    leader, alone = Leader("tb0"), Bench(names=("tb0",)).run(3).agents["tb0"]._own_state()
    alone, rounds = replace(alone, following=NO_ROUND, leading=NO_ROUND), set()
    for _ in range(2):
        leader.lead([alone], 0.0)
        rounds.add(leader.round)
        leader.step_down()
    assert len(rounds) == 2
