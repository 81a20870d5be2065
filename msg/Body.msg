# Something on the floor that motion capture sees, or has seen.

# The robot's name, or the mocap name of a body that is no robot of the fleet file.
string name
# Metres, in the grid frame.
float64 x
float64 y
float64 radius_m
# The time since its last valid pose. A body that vanishes stays listed, and ages.
float64 age_s
# How far from this position it may be.
float64 reach_m
# The time since it moved or said that it wants to. From timing.still_s on it is asleep.
float64 idle_s
# The time since it moved.
float64 still_s
# The newest status that the tracker has had from its agent.
uint32 heard_boot
int64 heard_sequence
# The time since it came, by which the agent dates this list.
float64 heard_age_s
# Its poses have jumped, and are listed as a second body.
bool jumped
# How often the operator has said that it was moved by hand.
int32 relocations
