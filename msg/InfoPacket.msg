# A snapshot of the subject, taken as it left the holder's network.

string subject
int32 goal
# Its plan, a vertex a step, from the step at which the packet was received.
int32[] path
Constraint[] constraints
int32 received
# The step at which the holder drops the packet; the largest int32 for an infinite packet.
int32 flush_time
