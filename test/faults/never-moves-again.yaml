# With poses that have no noise, stalled wheels look like a stuck pose.
# Two faults that pass: a 2 s pose gap, and wheels stalled for 1 s.
seed: 3
map: |
  ....................
robots:
  - {name: tb0, start: [0, 0]}
tasks:
  - {start: [0, 0], goal: [19, 0]}
faults:
  events:
    - {kind: mocap_dropout, robot: tb0, at_s: 5, for_s: 2}
    - {kind: slip, robot: tb0, at_s: 15, for_s: 1, amount: 1}
