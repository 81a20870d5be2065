"""Each fault really happens, and a fleet that meets it finishes without a contact."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest
from support.simulation import finished, under_way

from prism_ros.messages.control import Command
from prism_ros.sim.network import Network
from prism_ros.sim.scheduler import EventScheduler
from prism_ros.sim.sensors import PoseSource
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.errors import InputError
from prism_ros.world.faults import LEADER, PLANNER, FaultEvent, Faults
from prism_ros.world.frames import Pose
from prism_ros.world.mocap import MocapSpec

SIDE_BY_SIDE = {"rows": ["." * 9] * 3, "tasks": [((0, 0), (8, 0)), ((0, 2), (8, 2))]}


def arrivals(faults, count=2000):
    """Send numbered messages a tick apart, and return (number, delay) in the order of arrival."""
    scheduler, heard = EventScheduler(seed=0), []
    network = Network(faults, scheduler)
    for number in range(count + 100):
        if number < count:
            network.carry(
                "a", "b", lambda n=number, t=scheduler.now: heard.append((n, scheduler.now - t))
            )
        scheduler.advance()
    return heard


@pytest.mark.parametrize("more", [{}, {"jitter_s": 0.2}, {"duplication": 0.2}])
def test_each_receiver_of_a_broadcast_suffers_the_faults_of_a_message_of_its_own(more):
    def heard(as_one):
        scheduler, log = EventScheduler(seed=0), []
        network = Network(Faults(loss=0.3, delay_s=0.1, **more), scheduler)
        network.cuts.append(lambda _, receiver: receiver == "c")
        network.outages["d"] += 1

        def deliver(names):
            log.extend((scheduler.tick, name) for name in names)

        for _ in range(100):
            if as_one:
                network.broadcast("a", "bcdef", deliver)
            else:
                for name in "bcdef":
                    network.carry("a", name, lambda name=name: deliver([name]))
            scheduler.advance()
        return log

    assert heard(as_one=True) == heard(as_one=False)
    assert {name for _, name in heard(as_one=True)} == set("bef")


def test_the_network_loses_delays_reorders_and_repeats_as_told():
    assert len(arrivals(Faults(loss=0.3))) == pytest.approx(1400, abs=70)
    assert arrivals(Faults(loss=1.0)) == []
    assert {round(delay, 6) for _, delay in arrivals(Faults(delay_s=0.5))} == {0.5}
    numbers = [number for number, _ in arrivals(Faults(jitter_s=0.3))]
    assert numbers != sorted(numbers) == list(range(2000))
    copies = Counter(number for number, _ in arrivals(Faults(duplication=0.1)))
    assert Counter(copies.values())[2] == pytest.approx(200, abs=50)


@pytest.mark.parametrize(
    "event",
    [
        FaultEvent("crash", 4, for_s=6, robot="tb0"),
        FaultEvent("crash", 4, for_s=6, robot="tb0", part="agent"),
        FaultEvent("crash", 4, for_s=6, robot="tb0", part="controller"),
        FaultEvent("crash", 4, for_s=6, part="tracker"),
        FaultEvent("freeze", 4, for_s=6, robot="tb0"),
        FaultEvent("freeze", 4, for_s=6, robot="tb0", part="agent"),
        FaultEvent("freeze", 4, for_s=6, robot="tb0", part="controller"),
        FaultEvent("mocap_dropout", 4, for_s=6, robot="tb0"),
        FaultEvent("mocap_nan", 4, for_s=6, robot="tb0"),
        FaultEvent("mocap_zero", 4, for_s=6, robot="tb0"),
        FaultEvent("mocap_stuck", 4, for_s=6, robot="tb0"),
        FaultEvent("wifi_out", 4, for_s=6, robot="tb0"),
        FaultEvent("emergency_stop", 4, for_s=6, robot="tb0"),
    ],
    ids=lambda event: f"{event.kind}-{event.part}",
)
def test_a_fault_stops_the_robot_until_it_clears(event):
    simulation = VirtualFleet(under_way(events=[event], mocap_noise_m=0.001))
    simulation.run_for(3.9)
    assert simulation.world.is_moving("tb0")
    simulation.run_for(1.2)
    stopped_at = simulation.world.pose("tb0")
    simulation.run_for(4.8)
    # A stuck pose may be one of stalled wheels, so the robot creeps on now and then.
    creep_m = 0.02 if event.kind == "mocap_stuck" else 0.0
    assert simulation.world.pose("tb0") == pytest.approx(stopped_at, rel=0, abs=creep_m)
    assert finished(simulation)["status"] == "solved"


@pytest.mark.parametrize(
    "event",
    [
        FaultEvent("restart", 3, robot=LEADER, part="agent"),
        FaultEvent("crash", for_s=5, robot=PLANNER),
        FaultEvent("freeze", for_s=5, robot=PLANNER, part="agent"),
        FaultEvent("crash", 1, for_s=30, part="dispatcher"),
        FaultEvent("freeze", 1, for_s=30, part="dispatcher"),
        FaultEvent("blackout", 3, for_s=15),
        FaultEvent("push", 4, robot="tb0"),
        FaultEvent("carry", 4, for_s=2, robot="tb0", cell=(0, 2)),
        FaultEvent("leave", 4, for_s=10, robot="tb0", cell=(0, 2)),
        FaultEvent("slip", 4, for_s=5, amount=0.4),
        FaultEvent("clock_jump", 4, amount=3600),
        FaultEvent("clock_jump", 4, amount=-3600),
        FaultEvent("mocap_jump", 4, amount=0.2),
    ],
    ids=lambda event: f"{event.kind}-{event.robot}-{event.part}",
)
def test_the_tasks_are_done_in_spite_of(event):
    run = finished(under_way(events=[event], plan_time_s=0.3))
    assert run["status"] == "solved"
    assert [what.split()[0] for _, what in run["faults"]] == [event.kind]


@pytest.mark.parametrize("kind", ["partition", "one_way"])
def test_a_cut_link_splits_a_network_until_it_heals(kind):
    event = FaultEvent(kind, 5, for_s=5, robot="tb0", others=("tb1",) if kind == "one_way" else ())
    simulation = VirtualFleet(under_way(**SIDE_BY_SIDE, events=[event]))
    heard = []
    for _ in range(3):
        simulation.run_for(4.5)
        heard.append(simulation.hosts["tb1"].status.neighbours)
    assert heard == [("tb0",), (), ("tb0",)]


def record_deliveries(simulation):
    """Return a list that fills with (receiver, kind of message, the robot that it is about)."""
    deliveries = []

    def tap(owner, method, describe):
        deliver = getattr(owner, method)
        setattr(owner, method, lambda *args: (deliveries.append(describe(*args)), deliver(*args)))

    tap(simulation.station, "take_pose", lambda name, _: ("station", "Pose", name))
    tap(simulation.station, "take_status", lambda status: ("station", "Status", status.robot))
    for name, host in simulation.hosts.items():
        tap(host, "take_pose", lambda _, name=name: (name, "Pose", name))
        tap(host, "take_stops", lambda _, name=name: (name, "Stop", name))
        tap(host, "receive", lambda message, name=name: (name, type(message).__name__, name))
    return deliveries


@pytest.mark.parametrize(
    ("source", "pose_misses"), [("pose_stamped", "tb0"), ("odometry", "station")]
)
def test_a_wifi_outage_cuts_all_that_crosses_it_and_nothing_else(source, pose_misses):
    event = FaultEvent("wifi_out", 5, for_s=4, robot="tb0")
    fleet = replace(under_way(**SIDE_BY_SIDE, events=[event]), mocap=MocapSpec(source))
    simulation = VirtualFleet(fleet)
    deliveries, heard = record_deliveries(simulation), []
    for until_s in (5.1, 8.9, 12):
        simulation.run_for(until_s - simulation.now)
        heard.append({d for d in deliveries if d[1] not in ("Report", "Plan", "PlanResult")})
        deliveries.clear()
    before, during, after = heard
    assert before - during == {
        *(("tb0", kind, "tb0") for kind in ("Beacon", "Bodies", "Stop", "TaskAssignment")),
        ("tb1", "Beacon", "tb1"),
        ("station", "Status", "tb0"),
        (pose_misses, "Pose", "tb0"),
    }
    assert after == before


def test_a_stream_is_lost_and_delayed_but_never_reordered_or_repeated():
    scheduler, heard = EventScheduler(seed=0), []
    network = Network(Faults(loss=0.3, delay_s=0.5, jitter_s=0.1, duplication=0.5), scheduler)
    for number in range(1000):
        network.stream("a", "b", Pose, lambda n=number: heard.append((n, scheduler.now - n / 20)))
        scheduler.advance()
    assert 600 < len(heard) < 740
    assert all(one[0] < other[0] for one, other in pairwise(heard))
    assert min(delay_s for _, delay_s in heard) > 0.49


@pytest.mark.parametrize("delay_s", [0.0, 0.25, 1.0])
def test_a_pose_delay_makes_the_poses_of_controller_and_tracker_that_late(delay_s):
    simulation = VirtualFleet(under_way(**SIDE_BY_SIDE, pose_delay_s=delay_s))
    truth = {simulation.world.pose("tb0"): -math.inf}
    ages_s = {"controller": set(), "tracker": set()}
    host, station = simulation.hosts["tb0"], simulation.station

    def tap(consumer, deliver):
        def take(*args):
            truth.setdefault(simulation.world.pose("tb0"), simulation.now)
            if args[-1] in truth:
                ages_s[consumer].add(round(simulation.now - truth[args[-1]], 3))
            deliver(*args)

        return take

    host.take_pose = tap("controller", host.take_pose)
    station.take_pose = tap("tracker", station.take_pose)
    simulation.run_for(8)
    assert len(truth) > 20
    # A pose that the robot has stood on looks older than it is.
    assert min(ages_s["tracker"]) == delay_s
    assert delay_s <= min(ages_s["controller"]) <= delay_s + 0.05


@pytest.mark.parametrize("drift_m", [0.02, 0.05])
def test_pose_drift_wanders_over_its_whole_disc_with_small_jumps_for_each_robot(drift_m):
    source = PoseSource(Faults(pose_drift_m=drift_m), EventScheduler(seed=0))
    samples = [[source.sample(name, Pose()) for name in ("a", "b")] for _ in range(6000)]
    errors, others = (
        [complex(*pose[:2]) / drift_m for pose in s] for s in zip(*samples, strict=True)
    )
    assert 0.9 < max(map(abs, errors)) <= 1
    assert len({(error.real > 0, error.imag > 0) for error in errors}) == 4
    steps = [abs(after - before) for before, after in pairwise(errors)]
    assert max(steps) == pytest.approx(0.5)
    assert 30 < sum(step > 0.011 for step in steps) < 90
    assert max(abs(one - other) for one, other in zip(errors, others, strict=True)) > 1


@pytest.mark.parametrize("drift", [0.0, 0.02, 0.1])
def test_odometry_miscounts_by_up_to_its_drift_and_the_robot_moves_as_before(drift):
    shares = []
    for seed in range(40):
        world = VirtualFleet(under_way(**SIDE_BY_SIDE, seed=seed, odometry_drift=drift)).world
        world.command("tb0", Command(0.2))
        world.step(0.6)
        assert world.pose("tb0") == pytest.approx((0.35, 1.25, 0.0))
        x, y, yaw = world.odometry("tb0")
        shares += [(math.hypot(x, y) + side * yaw * 0.08) / 0.1 - 1 for side in (-1, 1)]
    assert max(map(abs, shares)) <= drift + 1e-3
    assert max(shares) - min(shares) >= 1.7 * drift


def test_a_robot_joins_a_running_fleet():
    event = FaultEvent("join", 10, robot="tb1")
    run = finished(under_way(tasks=[((0, 1), (4, 1))], idle=[(0, 2)], events=[event]))
    assert run["robots"][1]["poses"][0][0] >= 10
    assert run["robots"][1]["states"][-1][0] > 10


def test_a_dead_robots_task_fails_with_a_reason_and_can_be_queued_again():
    fleet = under_way(**SIDE_BY_SIDE, events=[FaultEvent("crash", 8, robot="tb0")])
    run = VirtualFleet(fleet).finish()
    assert (run["status"], run["tasks"][0]["state"]) == ("partial", "failed")
    assert "tb0" in run["tasks"][0]["reason"]
    assert [task["robot"] for task in finished(fleet)["tasks"]] == [1, 1]


def test_slow_and_slipping_wheels_take_longer():
    usual, slow = (
        finished(under_way(**faults)) for faults in ({}, {"slow_wheels": 0.3, "slip": 0.2})
    )
    assert slow["makespan"] > 1.1 * usual["makespan"]


def test_a_recurring_event_ends_when_told():
    event = FaultEvent("mocap_nan", 2, every_s=3, until_s=30, for_s=0.2)
    simulation = VirtualFleet(under_way(events=[event]))
    simulation.run_for(45)
    times = [time_s for time_s, _ in simulation.injector.log]
    assert len(times) > 3
    assert 2 < times[0] < times[-1] < 34


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Faults(loss=30), "loss must be from 0 to 1, not 30"),
        (lambda: Faults(delay_s=math.nan), "delay_s must be from"),
        (lambda: Faults(pose_delay_s=-0.1), "pose_delay_s must be from"),
        (lambda: Faults(pose_drift_m=0.51), "pose_drift_m must be from 0 to 0.5"),
        (lambda: Faults(odometry_drift=2), "odometry_drift must be from 0 to 0.5"),
        (lambda: FaultEvent("crash", at_s=-1), "at_s must be from"),
        (lambda: FaultEvent("crash", every_s=0), "every_s must be from"),
        (lambda: FaultEvent("crash", until_s=5), "until_s needs every_s"),
        (lambda: FaultEvent("push", part="agent"), "part is for crash"),
        (lambda: FaultEvent("join"), "join needs the name"),
        (lambda: VirtualFleet(under_way(events=[FaultEvent("push", robot="x")])), "named 'x'"),
        (lambda: VirtualFleet(under_way(events=[FaultEvent("carry", cell=(2, 0))])), "not a free"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
