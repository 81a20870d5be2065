# A place to reach, and what must happen there before the robot goes on.

Cell cell
float64 wait_s
# The robot stays until someone confirms the stop. After timeout_s the task fails; 0 for no limit.
bool confirm
float64 timeout_s
# The stop is this pose, and not only its cell.
bool exact
GridPose pose
