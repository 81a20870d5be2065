# Agent to controller, at every tick, so it is also the agent's heartbeat.

# Centres of adjacent held cells, from the one that the robot stands in or is leaving to the one
# where it must stop. With one point it settles there; with none it halts.
GridPoint[] points
# Centres of all cells that the footprint may overlap.
GridPoint[] held
# The share of the base's top speed that it may use.
float64 speed_share
# Where the tracker's list has the robot, and how far from there it may get.
GridPoint listed
float64 leash_m
# How often the operator has said that it was moved by hand; -1 if that is not known.
int32 relocations
