format: 1
map: rooms.yaml
cell_size: 0.45
unknown_space: blocked
grid_anchor: {x: 0.0, y: 0.95}
base: kobuki
bases:
  custom:
    like: burger
    radius_m: 0.13
    max_speed_mps: 0.18
    max_turn_radps: 2.0
    max_acceleration_mps2: 0.8
    max_turn_acceleration_radps2: 5.0
    wheel_separation_m: 0.17
    wheel_radius_m: 0.035
    command_topic: drive/cmd
    command_type: twist
    command_step: 0.01
    command_timeout_s: 0.4
    health_topic: drive/state
    low_battery_volts: 11.2
places:
  Dock: {x: 0.0, y: 0.95}
  bench: [9, 5]
robots:
  - {name: ada, start: dock, yaw: 1.2, base: custom, body: "7", marker_offset: [0.02, 0.0, 0.1]}
  - {name: bob, start: bench}
tasks:
  - {start: dock, goal: bench, name: "Größe, \"1\""}
  - {start: {x: 2.7, y: 0.5}, goal: [2, 2], release: 4.5}
parking: [dock, [2, 5]]
allocation: manhattan
radio: {comm: los, range: full}
mocap:
  source: rigid_bodies
  topic: /lab/bodies
  units: mm
  up: y
  origin: [0.5, -0.25, 0.3]
  from_start: false
  ignore: [wand]
timing:
  beacon_period_s: 0.25
  link_timeout_s: 2.0
  pose_timeout_s: 0.25
  heartbeat_timeout_s: 0.4
  bodies_timeout_s: 0.6
  still_s: 5
  lost_after_s: 40
faults:
  loss: 0.05
  duplication: 0.02
  delay_s: 0.05
  jitter_s: 0.02
  plan_time_s: 0.1
  slow_wheels: 0.05
  slip: 0.02
  clock_skew: 0.01
  mocap_noise_m: 0.001
  mocap_loss: 0.02
  events:
    - {kind: restart, robot: leader, part: agent, at_s: 6}
    - {kind: partition, robot: ada, others: [bob], every_s: 10, until_s: 20, for_s: 2}
    - {kind: carry, robot: bob, at_s: 9, for_s: 2, cell: [8, 6]}
    - {kind: push, robot: ada, at_s: 3, amount: 0.1}
seed: 3
