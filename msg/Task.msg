# A mission: go to the start, then to the goal, or through a list of stops.

int32 id
Cell start
Cell goal
# Seconds after the fleet's start at which the task becomes known.
float64 release
# The user's label; may be empty.
string name
# From the one on the start to the one on the goal. With none, those two cells are its stops.
TaskStop[] stops
# The only robot that may do it; empty for any.
string robot
# Higher goes first.
int32 priority
