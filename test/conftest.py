from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of outside maps and scenarios beside the checkout, which is not distributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "benchmarks").is_dir():
        pytest.skip(f"needs the MovingAI and Nav2 maps in {folder}")
    return folder
