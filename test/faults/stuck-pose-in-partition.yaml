# tb0's markers are hidden, so the driver repeats its last pose, while its radio is out.
# It stops near the column that tb1 then crosses.
map: |
  ............
  ............
  ............
  ............
  ............
base: turtlebot4
robots:
  - {name: tb0, start: [0, 2]}
  - {name: tb1, start: [6, 0]}
tasks:
  - {start: [0, 2], goal: [11, 2]}
  - {start: [6, 0], goal: [6, 4], release: 20}
faults:
  mocap_noise_m: 0.001
  events:
    - {kind: mocap_stuck, robot: tb0, at_s: 11.1, for_s: 30}
    - {kind: partition, robot: tb0, at_s: 11.1, for_s: 30}
