# Member to leader. Step 0 is the last cell that the member is committed to.

# Receivers read the sender and its position (metres, grid frame) before the rest, and drop what is
# out of range. Keep these fields first.
string sender
float64 x
float64 y
# The robots that it has yet to pass; only the first takes it.
string[] route

# The round that it answers.
Round round
Member member
# The plan that it follows, and the step of that plan at which the member's path begins.
Round following
int32 step
# How often it has asked for a new plan.
int64 requests
# False if it cannot drive, so that the others must go round it.
bool mobile
int32[] held
Obstacle[] obstacles
# The cells that it needs at its goal, if those are several.
int32[] bay
