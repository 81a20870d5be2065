"""tb1 goes past the door, looks out of the window for a second, and comes back to the door."""

import sys

from prism_ros.client import Stop, connect

# Metres and radians in the map frame. With a yaw, a stop is an exact pose.
WINDOW = Stop("x=1.0,y=0.2,yaw=-1.57", wait_s=1)

with connect() as fleet:
    # A named robot does its tasks in the order in which they were added.
    tasks = [
        fleet.add("door", WINDOW, robot="tb1", name="the patrol"),
        fleet.add("door", robot="tb1", name="the way back"),
    ]
    for task in tasks:
        task = fleet.wait(task.id)
        if task.state != "done":
            sys.exit(f"{task.name} is {task.state}: {task.reason}")
        print(f"{task.robot} has done {task.name}.")
    print(f"It is on the cell {fleet.robots()['tb1'].cell}.")
