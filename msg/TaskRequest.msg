# A task that is asked for.

# 1 to 100 of them.
StopRequest[] stops
# The only robot that may do it; empty for any.
string robot
# From -100 to 100. Higher goes first.
int32 priority
# A label; may be empty.
string name
# A repeat with the same request_id adds nothing. Empty: this request is always new.
string request_id
