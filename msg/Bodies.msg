# Tracker to all: everything that motion capture sees. It serves safety, never planning.

Body[] bodies
# Vanished bodies that the operator has declared to be off the floor.
string[] removed
