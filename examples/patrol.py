"""tb1 does two rounds. It looks out of the window for a second in each."""

import sys

from prism_ros.client import Stop, connect

# Metres and radians in the map frame. With a yaw, a stop is an exact pose.
LOOKOUT = Stop("x=1.0,y=0.25,yaw=-1.57", wait_s=1)

with connect() as fleet:
    # A named robot does its tasks in the order in which they were added.
    rounds = [fleet.add(LOOKOUT, "door", robot="tb1", name=f"round {n}") for n in (1, 2)]
    for task in rounds:
        task = fleet.wait(task.id)
        if task.state != "done":
            sys.exit(f"{task.name} is {task.state}: {task.reason}")
        print(f"{task.robot} has done {task.name}.")
    print(f"It is on the cell {fleet.robots()['tb1'].cell}.")
