# Dispatcher to anyone who watches, on each change: the tasks that changed last, at most 100.
# A reader that has every change up to `since` is up to date after this; any other calls ListTasks.

# Differs at each start of the dispatcher, and revisions count anew from there.
uint64 source
int64 since
int64 revision
TaskRecord[] records
# No task is open.
bool finished
