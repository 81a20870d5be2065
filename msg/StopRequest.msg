# One stop of a task that is asked for.

# A place of the fleet file ("bench"), a cell ("3,4"), or metres in the map frame: "x=1.2,y=0.8" for
# the cell there, and "x=1.2,y=0.8,yaw=1.57" for an exact pose.
string at
float64 wait_s
# The robot stays until someone confirms the stop. After timeout_s the task fails; 0 for no limit.
bool confirm
float64 timeout_s
