# Something on the floor that motion capture sees, or has seen.

# The robot's name, or the mocap name of a body that is no robot of the fleet file.
string name
# Metres, in the grid frame.
float64 x
float64 y
float64 radius_m
# The time since its last valid pose. A body that vanishes stays listed, and ages.
float64 age_s
