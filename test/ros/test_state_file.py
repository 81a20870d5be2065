import os

import pytest

from prism_ros.messages.dispatch import Phase
from prism_ros.robot.task_executor import TaskProgress
from prism_ros.ros.transport.state_file import StateFile
from prism_ros.station.tracked_body import SavedBody
from prism_ros.station.tracker import TrackerMemory

PROGRESS = TaskProgress(7, 9, 3, (1, 2), (4, 5), Phase.MISSION)


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def path(tmp_path, warnings):
    path = tmp_path / "new folder" / "progress.json"
    StateFile(path, TaskProgress, warnings.append).save(PROGRESS)
    return path


def test_a_record_comes_back_as_it_was_saved(path, warnings):
    assert StateFile(path, TaskProgress, warnings.append).load() == PROGRESS
    assert StateFile(path.with_name("none"), TaskProgress, warnings.append).load() is None
    assert warnings == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"format": 1', '"format": 2'),
        ("[1, 2]", "[1]"),
        ("[1, 2]", '"ab"'),
        ("}", ""),
        ("7", "null"),
    ],
)
def test_a_damaged_file_is_named_and_counts_as_forgotten(path, warnings, old, new):
    path.write_text(path.read_text().replace(old, new))
    assert StateFile(path, TaskProgress, warnings.append).load() is None
    assert str(path) in warnings[0]


@pytest.mark.parametrize(("old", "new"), [("1.5", "NaN"), ("1.5", "1e999"), ("[]", "[1, 2, 3, 4]")])
def test_a_body_at_no_place_is_damage(path, warnings, old, new):
    file = StateFile(path, TrackerMemory, warnings.append)
    memory = TrackerMemory(1, 0.4, (SavedBody("tb0", 1.5, 2.0, 0.0, False, 0, 0, 0),))
    file.save(memory)
    assert file.load() == memory
    path.write_text(path.read_text().replace(old, new, 1))
    assert file.load() is None


def test_a_file_that_cannot_be_written_is_named(path, warnings):
    StateFile(path / "below a file", TaskProgress, warnings.append).save(PROGRESS)
    assert "a restart would forget" in warnings[0]


def test_a_damaged_file_can_be_told_from_a_missing_one(path, warnings):
    worst = TaskProgress(0)
    path.write_text("{")
    assert StateFile(path, TaskProgress, warnings.append).load(worst) is worst
    assert StateFile(path.with_name("none"), TaskProgress, warnings.append).load(worst) is None


def test_its_age_counts_from_the_last_touch(path, warnings):
    file = StateFile(path, TaskProgress, warnings.append)
    os.utime(path, (0, 0))
    assert file.age_s() > 1e9
    file.touch()
    assert file.age_s() < 1e3
