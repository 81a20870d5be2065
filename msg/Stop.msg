# One press of the emergency stop.

# Drawn at random, so that a resume releases only the presses that it has seen.
uint32 id
# Empty for the whole fleet.
string robot
# 0 while in force; then the place of its release among all releases.
uint32 released
