"""Describes this checkout's public surface, and what it reads from stored files, as plain data.

At a release, `python test/support/release_record.py test/promises/VERSION` stores the description.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

from prism_ros import api
from prism_ros.cli.main import COMMANDS

ROOT = Path(__file__).resolve().parents[2]
PUBLIC_INTERFACES = (
    *(f"msg/{name}.msg" for name in ("Cell", "Counters", "GridPose", "Status")),
    *(f"msg/{name}.msg" for name in ("Task", "TaskList", "TaskRecord")),
    *(f"srv/{name}.srv" for name in ("AddTask", "ChangeTask", "ListTasks", "RemoveBody")),
)


def commands():
    found = {}
    for name in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"prism_ros.cli.{name}").add_arguments(parser)
        found |= _arguments(name, parser)
    return found


def _arguments(command, parser):
    found = {command: {"positional": [], "flags": {}}}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= _arguments(f"{command} {name}", inner)
            continue
        form = {
            "values": 1 if action.nargs is None else action.nargs,
            "required": action.required and action.nargs != "*",
            "choices": action.choices and list(action.choices),
        }
        found[command]["flags"] |= dict.fromkeys(action.option_strings, form)
        found[command]["positional"] += [] if action.option_strings else [form]
    return found


def functions():
    return {
        name: [
            {"name": p.name, "kind": p.kind.name}
            | ({} if p.default is p.empty else {"default": repr(p.default)})
            for p in inspect.signature(getattr(api, name)).parameters.values()
        ]
        for name in api.__all__
    }


def interfaces():
    """Return the fields and constants of each message, and of each half of a service."""
    return {
        name: [
            [line for raw in half.splitlines() if (line := " ".join(raw.split("#")[0].split()))]
            for half in re.split(r"(?m)^---$", (ROOT / name).read_text())
        ]
        for name in PUBLIC_INTERFACES
    }


def meaning_of_fleet(path):
    """Return what a fleet file stands for. A built-in base's values are the release's own."""
    fleet = api.load_fleet(path)
    meaning = dataclasses.asdict(dataclasses.replace(fleet, grid=fleet.grid.rows))
    for robot in meaning["robots"]:
        if robot["base"]["name"] != "custom":
            robot["base"] = {"name": robot["base"]["name"]}
    return json.loads(json.dumps(meaning), parse_float=lambda text: round(float(text), 9))


def _store(path, value):
    lines = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in value.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    _store(folder / "commands.json", commands())
    _store(folder / "api.json", functions())
    _store(folder / "interfaces.json", interfaces())
    for file in folder.glob("fleets/*.fleet.yaml"):
        _store(file.with_suffix(".json"), meaning_of_fleet(file))
