# Do not enter the cell of this step until that robot's progress has reached this value.

int32 step
string robot
int32 progress
