# All that a network's leader knows of one robot.

string name
int32 goal
# It has no task, and the goal is where it rests.
bool resting
# Its plan, a vertex a step, beginning with where it is now.
int32[] path
Constraint[] constraints
InfoPacket[] packets
# How long it has been at rest.
int32 idle_steps
Progress progress
