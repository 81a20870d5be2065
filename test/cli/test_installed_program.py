"""The script that colcon installs as `prism`."""

import runpy
from pathlib import Path

import pytest

TEMPLATE = Path(__file__).parents[2] / "resource" / "program.py.in"


def test_a_worker_process_can_import_it_without_running_the_command(tmp_path, monkeypatch):
    (tmp_path / "stand_in.py").write_text("def main():\n    return 7\n")
    script = tmp_path / "prism"
    text = TEMPLATE.read_text().replace("@module@", "stand_in").replace("@arguments@", "")
    script.write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    runpy.run_path(str(script), run_name="__mp_main__")
    with pytest.raises(SystemExit, match="7"):
        runpy.run_path(str(script), run_name="__main__")
