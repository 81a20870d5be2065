# Agent to controller, at every tick, so it is also the agent's heartbeat.

# Centres of adjacent held cells, from the one that the robot stands in or is leaving to the one
# where it must stop. With one point it settles there; with none it halts.
GridPoint[] points
# Centres of all cells that the footprint may overlap.
GridPoint[] held
# The share of the base's top speed that it may use.
float64 speed_share
