# A prism_ros fleet. It runs as it is; then put in your own robots, places and tasks.
#   prism map FILE         draws it, with coordinates
#   prism simulate FILE    drives it in virtual time
#   prism doctor FILE      checks the real robots before they move
format: 1

# The map's path is relative to this file.
map: rooms.yaml
# Metres. Each robot needs a cell to itself: 0.328 or more for a burger.
cell_size: 0.35
# unknown_space: free   # lets robots drive where the map is grey
# grid_anchor: {x: 1.975, y: 1.025}   # a point to be a cell's centre; without it the best fit is chosen

radio:
  comm: proximity   # or los, where walls block the radio
  range: min        # the least that is safe; or full; or a fraction of the map's longer side

# One of burger, waffle, waffle_pi, kobuki, turtlebot4.
base: burger
# bases:            # changes to a base type
#   burger: {max_speed_mps: 0.15}

# A location is [column, row] with row 0 at the top, {x: metres, y: metres} in the map frame,
# or the name of a place.
places:
  dock: {x: 0.925, y: 2.425}
  bench: {x: -0.825, y: 1.375}

# A name is the robot's ROS namespace. A robot may also have its own base, a yaw at the start
# (radians), and a body (its name in motion capture, if that differs).
robots:
  - {name: tb0, start: {x: 1.975, y: 1.025}}
  - {name: tb1, start: {x: 1.975, y: -0.375}}
  - {name: tb2, start: {x: 3.375, y: 1.025}}

# A robot goes to a task's start, then to its goal. A task may also have a name, and a release
# time in seconds. A file can stand in for the list, as in "tasks: tasks.csv".
tasks:
  - {start: dock, goal: bench}
  - {start: {x: 3.375, y: 0.675}, goal: {x: 2.325, y: 0.675}}
  - {start: {x: 2.675, y: 1.025}, goal: {x: 3.025, y: -0.375}}
  - {start: {x: 0.925, y: 1.375}, goal: {x: 1.975, y: 0.675}}
  - {start: {x: 0.225, y: 1.025}, goal: {x: 2.325, y: 0.325}}
  - {start: {x: 0.225, y: 1.725}, goal: {x: 3.025, y: 0.675}}

# parking: [dock]   # where idle robots rest; without it each stays at its last goal

# Where real robots' poses come from.
# mocap:
#   source: pose_stamped
#   topic: /vrpn_mocap/{body}/pose
#   units: m
#   up: z
#   origin: [0.0, 0.0, 0.0]   # x, y and yaw of the mocap frame in the map frame

# What `prism simulate` does to the radio.
# faults:
#   loss: 0.1
#   delay_s: 0.05
