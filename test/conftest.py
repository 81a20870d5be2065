import os
import random
from pathlib import Path

import pytest

# Humble always checks the types of a message's fields, and later distributions only with this.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"


def pytest_addoption(parser):
    parser.addoption("--shuffle", type=int, metavar="SEED", help="run the tests in a random order")


def pytest_collection_modifyitems(config, items):
    if (seed := config.getoption("shuffle")) is not None:
        random.Random(seed).shuffle(items)


@pytest.fixture(scope="session")
def shared():
    """The folder of outside maps and scenarios beside the checkout, which is not distributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "benchmarks").is_dir():
        pytest.skip(f"needs the MovingAI and Nav2 maps in {folder}")
    return folder
