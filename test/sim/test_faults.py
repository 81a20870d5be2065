"""Each fault really happens, and a fleet that meets it finishes without a contact."""

import math
from collections import Counter

import pytest
from support.simulation import finished, under_way

from prism_ros.sim.network import FaultyRadio
from prism_ros.sim.scheduler import EventScheduler
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.errors import InputError
from prism_ros.world.faults import LEADER, PLANNER, FaultEvent, Faults

SIDE_BY_SIDE = {"rows": ["." * 9] * 3, "tasks": [((0, 0), (8, 0)), ((0, 2), (8, 2))]}


def arrivals(faults, count=2000):
    """Send numbered messages a tick apart, and return (number, delay) in the order of arrival."""
    scheduler, heard = EventScheduler(seed=0), []
    radio = FaultyRadio(faults, scheduler)
    for number in range(count + 100):
        if number < count:
            radio.carry(
                "a", "b", lambda n=number, t=scheduler.now: heard.append((n, scheduler.now - t))
            )
        scheduler.advance()
    return heard


def test_the_radio_loses_delays_reorders_and_repeats_as_told():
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
    assert simulation.world.pose("tb0") == stopped_at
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
