# The fleet that the examples beside this file command: prism up examples/fleet.yaml
map: |
  .....
  .....
  .....
cell_size: 0.4
places:
  store: [1, 0]
  bench: [3, 0]
  door: [3, 2]
robots:
  - {name: tb0, start: [0, 0]}
  - {name: tb1, start: [4, 2]}
