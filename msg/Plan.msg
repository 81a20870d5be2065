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
