# Dispatcher to one agent: all that it should hold. Repeats are harmless.

string robot
# The start of the agent that it is meant for.
uint32 boot
# Grows with each sending, so that a late assignment is ignored.
int64 number
# The newest status that the dispatcher has had from this agent.
int64 heard_sequence
# -1 for no task.
int32 task_id
Cell start
Cell goal
# The task is under way already, so the robot goes straight to the goal.
bool started
# A task to drop even if started, or -1.
int32 cancelled_id
# Where to rest without a task.
Cell parking
# Names the journal that the task ids belong to.
uint32 mission
