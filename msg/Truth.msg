# Simulator to recorder: the true state of the simulated floor.

# The monotonic clock of the computer that runs both.
float64 time_s
# In the order of the fleet file's robots.
GridPose[] poses
int32 contacts
