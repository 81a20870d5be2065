# A mission: go to the start, then to the goal.

int32 id
Cell start
Cell goal
# Seconds after the fleet's start at which the task becomes known.
float64 release
# The user's label; may be empty.
string name
