# The newest beacon heard from a neighbour.

string robot
uint32 boot
int64 sequence
