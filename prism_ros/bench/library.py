"""A folder of benchmark files."""

import zlib
from pathlib import Path

from prism_ros.formats.files import read_bytes
from prism_ros.formats.movingai import read_map, read_scenario
from prism_ros.world.errors import InputError


class Library:
    """Finds maps, scenarios, fleet files and tables in a folder or two levels below it."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError("is not a folder", folder)
        self.folder = folder
        kinds = "map", "scen", "yaml", "csv"
        patterns = [f"{depth}*.{kind}" for depth in ("*/*/", "*/", "") for kind in kinds]
        self._files = {path.name: path for p in patterns for path in sorted(folder.glob(p))}
        self._checked: dict[tuple[str, int], tuple[int, int]] = {}

    def find(self, name: str) -> Path | None:
        return self._files.get(name)

    def fleet_file(self, name: str) -> Path:
        if (path := self.find(f"{name}.yaml")) is None:
            raise InputError(f"has no fleet file {name}.yaml", self.folder)
        return path

    def files(self, map_name: str, scenario: int) -> tuple[Path, Path]:
        names = f"{map_name}.map", f"{map_name}-random-{scenario}.scen"
        for name in names:
            if name not in self._files:
                raise InputError(f"has no {name}, which is in the MovingAI benchmark", self.folder)
        return self._files[names[0]], self._files[names[1]]

    def task_count(self, map_name: str, scenario: int) -> int:
        return self._check(map_name, scenario)[0]

    def checksum(self, map_name: str, scenario: int) -> int:
        return self._check(map_name, scenario)[1]

    def _check(self, map_name: str, scenario: int) -> tuple[int, int]:
        if (map_name, scenario) not in self._checked:
            map_file, scenario_file = self.files(map_name, scenario)
            tasks = read_scenario(scenario_file, read_map(map_file))
            checksum = zlib.crc32(read_bytes(map_file) + read_bytes(scenario_file))
            self._checked[map_name, scenario] = len(tasks), checksum
        return self._checked[map_name, scenario]
