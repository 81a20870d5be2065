"""A long task list on real DDS: small messages for the fleet's nodes, and all of it on request."""

from dataclasses import replace

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support.dispatching import FLEET
from support.ros_fleet import PATIENCE_S, own_domain

from prism_ros.ros.transport import topics
from prism_ros.ros.transport.operator_link import connect
from prism_ros.ros.transport.task_feed import PAGE_TASKS, TaskMirror, TaskPublisher
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.tasks import Task, TaskState

LONG = replace(FLEET, tasks=tuple(Task(i, (0, 0), (1, 0)) for i in range(PAGE_TASKS + 50)))


@pytest.fixture
def operator():
    with own_domain(), connect(PATIENCE_S) as operator:
        yield operator


def test_a_mirror_catches_up_after_a_late_start_and_after_a_burst(operator):
    dispatcher, sizes = Dispatcher(LONG, Journal(None)), []
    publisher, mirror = TaskPublisher(operator.node, dispatcher), TaskMirror(operator.node)
    topics.subscribe(operator.node, topics.TASK_CHANGES, lambda c: sizes.append(len(c.records)))
    mirror.subscribe()

    def agrees():
        publisher.publish()
        mirror.poll()
        return list(mirror.records.values()) == dispatcher.records()

    for cancelled in (range(0), range(3), range(len(LONG.tasks))):
        for task_id in cancelled:
            dispatcher.cancel(task_id)
        assert operator.wait_until(agrees, PATIENCE_S)
        assert mirror.finished == dispatcher.finished
    assert 0 < max(sizes) <= 100


def test_the_whole_list_is_published_for_a_subscriber_and_is_never_stale(operator):
    dispatcher, node = Dispatcher(LONG, Journal(None)), operator.node
    publisher = TaskPublisher(node, dispatcher)

    def first_list():
        heard, others = [], set(node.subscriptions)
        topics.subscribe(node, topics.TASKS, heard.append)
        assert operator.wait_until(lambda: publisher.publish() or heard, PATIENCE_S)
        node.destroy_subscription(*set(node.subscriptions) - others)
        return heard[0].records

    assert len(first_list()) == len(LONG.tasks)
    dispatcher.cancel(7)
    operator.wait_until(publisher.publish, 1.0)
    assert first_list()[7].state is TaskState.CANCELLED
