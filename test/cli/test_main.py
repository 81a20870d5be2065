import re
import subprocess
import sys
from pathlib import Path

import pytest

from prism_ros.cli.main import COMMANDS, main


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_an_example(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"prism {name}" in capsys.readouterr().out.partition("\nexample:\n")[2]


def test_the_version_is_that_of_the_ros_package(capsys):
    manifest = (Path(__file__).parents[2] / "package.xml").read_text()
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"prism {re.search('<version>(.*)<', manifest)[1]}\n"


def test_a_misspelt_command_gets_the_likely_one(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["simualte", "demo"])
    assert "did you mean 'simulate'?" in capsys.readouterr().err


def test_bad_input_is_one_line_and_exit_2(tmp_path):
    gone = tmp_path / "gone.map"
    command = [sys.executable, "-m", "prism_ros.cli", "init", gone, "--out", tmp_path / "f.yaml"]
    root = Path(__file__).parents[2]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert (
        result.stderr == f"prism init: error: {gone}: cannot be read: no such file or directory\n"
    )
