# Three robots in one network, each with a lane of its own. The first two swap lanes to begin with.
map: |
  ........
  ..@@@@@@
  ........
  ........
cell_size: 0.35
radio: {range: full}
robots:
  - {name: tb0, start: [1, 2]}
  - {name: tb1, start: [1, 0]}
  - {name: tb2, start: [0, 3]}
tasks:
  - {start: [1, 2], goal: [1, 0]}
  - {start: [1, 0], goal: [1, 2]}
