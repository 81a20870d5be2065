"""A subscriber to the whole task list costs the dispatcher little in any one tick."""

from dataclasses import replace
from unittest.mock import Mock

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support.dispatching import FLEET

from prism_ros.messages.station import TaskList
from prism_ros.ros.transport import task_feed
from prism_ros.ros.transport.conversion import to_message, to_record
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.tasks import Task


def test_the_list_is_converted_a_page_a_tick_and_then_only_where_it_changes(monkeypatch):
    convert = Mock(side_effect=to_message)
    monkeypatch.setattr(task_feed, "to_message", convert)
    monkeypatch.setattr(task_feed, "PAGE_TASKS", 10)
    monkeypatch.setattr(task_feed, "_LISTING_TIME_SHARE", 1.0)
    monkeypatch.setattr(task_feed.topics, "publisher", Mock())
    fleet = replace(FLEET, tasks=tuple(Task(i, (0, 0), (1, 0)) for i in range(25)))
    dispatcher, node = Dispatcher(fleet, Journal(None)), Mock()
    publisher, sent = task_feed.TaskPublisher(node, dispatcher), node.create_publisher().publish
    for task_id, conversions, lists in ((3, 10, 0), (4, 11, 0), (5, 7, 1), (6, 2, 2)):
        convert.reset_mock()
        dispatcher.cancel(task_id)
        publisher.publish()
        assert (convert.call_count, sent.call_count) == (conversions, lists)
    assert list(to_record(TaskList, sent.call_args.args[0]).records) == dispatcher.records()
