# Tracker to all: everything that motion capture sees. It serves safety, never planning.

Body[] bodies
# Vanished bodies that the operator has declared to be off the floor.
string[] removed
# Robots that may be anywhere, since the tracker could not read its memory.
string[] unaccounted
