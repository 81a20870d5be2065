# One holder's copy of the emergency stop latch. Holders merge every copy that they hear.

# A robot's name, "/base" for the base station or "/operator" for a command.
string holder
Stop[] stops
