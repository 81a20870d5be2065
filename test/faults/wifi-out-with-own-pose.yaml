# Poses are made on board, so tb0 could drive on while the tracker no longer sees it.
# It stops near the column that tb1 then crosses.
map: |
  ............
  ............
  ............
  ............
  ............
base: turtlebot4
mocap: {source: odometry}
robots:
  - {name: tb0, start: [0, 2]}
  - {name: tb1, start: [6, 0]}
tasks:
  - {start: [0, 2], goal: [11, 2]}
  - {start: [6, 0], goal: [6, 4], release: 20}
faults:
  events:
    - {kind: wifi_out, robot: tb0, at_s: 10.55, for_s: 30}
