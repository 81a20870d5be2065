map: |
  ......#.
  ......##
  ........
cell_size: 0.35
robots:
  - {name: tb0, start: [0, 0]}
  - {name: tb1, start: [0, 2]}
tasks: mission.csv
