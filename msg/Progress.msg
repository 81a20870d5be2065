# A robot's share of the progress guarantee. Vertices are -1 where unset.

# The goal that this record is about; a new goal starts a new record.
int32 goal
# The least distance to that goal so far, in cells.
int32 closest
# Plans given up since anyone in its network last gained ground, and where it stood at the last.
int32 stalled_replans
int32 stall_vertex
# The goals of the robots that it shared those stalled replans with.
int32[] met
# Where its rendezvous is gathering, and where that rendezvous has yet to look for robots.
int32 rendezvous_point
int32[] to_visit
# The step at which the rendezvous has gathered, or the plan that it agreed on ends.
int32 until
