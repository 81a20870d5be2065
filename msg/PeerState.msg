# What a robot tells its whole network. Beacons pass these on from hop to hop.

string robot
uint32 boot
int64 sequence
string[] neighbours
int32 vertex
bool resting
# The plan that it follows, and the step in it of the earliest cell that it has not yet left.
Round following
int32 progress
# How often it has asked for a new plan.
int64 requests
# Its latest round as a leader (all zero if it does not lead), and whether that lacks reports.
Round leading
bool gathering
# Whose, once those are few.
string[] missing
