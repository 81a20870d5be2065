# The demo: ten TurtleBot3 Burgers do twenty tasks in six rooms joined by doors one robot wide.
# docs/fleet-file.md describes every key; `prism init MAP` writes such a file for your own map.
format: 1

map: demo.map
cell_size: 0.4        # metres

radio:
  comm: proximity
  range: min          # the smallest range that is safe

base: burger
robots:               # start: [column, row], with row 0 at the top
  - {name: tb0, start: [2, 1]}
  - {name: tb1, start: [7, 7]}
  - {name: tb2, start: [11, 1]}
  - {name: tb3, start: [16, 2]}
  - {name: tb4, start: [25, 1]}
  - {name: tb5, start: [20, 7]}
  - {name: tb6, start: [1, 17]}
  - {name: tb7, start: [9, 17]}
  - {name: tb8, start: [18, 14]}
  - {name: tb9, start: [25, 11]}

tasks: demo.scen
