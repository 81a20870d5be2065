# What the dispatcher knows of a task.

uint8 STATE_QUEUED=0
uint8 STATE_ASSIGNED=1
uint8 STATE_STARTED=2
uint8 STATE_DONE=3
uint8 STATE_FAILED=4
uint8 STATE_REFUSED=5
uint8 STATE_CANCELLED=6

Task task
uint8 state
# Empty if no robot has it.
string robot
# Why it failed, or was refused or cancelled.
string reason
int32 stops_done
# The last stop that was confirmed, counted from 1.
int32 confirmed_stop
# Its robot stands at the stop after stops_done.
bool awaits_confirmation
