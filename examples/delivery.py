"""A robot waits at the store until it is loaded, and takes the parcel to the bench."""

import sys

from prism_ros.client import Stop, connect

with connect() as fleet:
    task = fleet.add(Stop("store", confirm=True, timeout_s=300), "bench", name="parcel")
    task = fleet.wait(task.id, for_confirmation=True)
    if task.awaits_confirmation:
        input(f"{task.robot} is at the store. Load it, and press Enter.\n")
        fleet.confirm(task.id)
        task = fleet.wait(task.id)

print(f"The delivery is {task.state}. {task.reason}".strip())
sys.exit(task.state != "done")
