# Heard one hop away. It serves discovery, cell claims and the spread of peer states.

# Receivers read the sender and its position (metres, grid frame) before the rest, and drop what is
# out of range. Keep these fields first.
string sender
float64 x
float64 y

# Drawn at random at each start of the agent.
uint32 boot
int64 sequence
# Robots plan together only if these three agree.
int32 protocol
uint32 map_fingerprint
float64 cell_size_m
# The vertices that it holds, and the one that it asks for (or -1).
int32[] held
int32 wanted
Ack[] acks
# Its own first, then the other members'.
PeerState[] states
