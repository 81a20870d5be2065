# Dispatcher to anyone who watches, on each change: every task, in the order of their ids.

TaskRecord[] records
# No task is open.
bool finished
