# Leader to member.

# Receivers read the sender and its position (metres, grid frame) before the rest, and drop what is
# out of range. Keep these fields first.
string sender
float64 x
float64 y
# The robots that it has yet to pass; only the first takes it.
string[] route

Round round
Member member
Dependency[] dependencies
# The members that constrain it or that it constrains, from which it makes info packets.
Member[] partners
# If its path ends short of its goal, the bodies that stay on its shortest way there.
string[] blockers
# The stage that made it.
string stage
# The bodies, this member among them, that provably cannot get past each other.
string[] deadlock
# The search ran out of its budget, and left the members standing.
bool exhausted
# The part of the old path that it drives first, a vertex a step, up to step -1.
int32[] lead_in
# The cells beside its path that others will soon need.
int32[] busy
