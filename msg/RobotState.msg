# What the dispatcher last heard from a robot.

string name
# resting, driving, planning, waiting or stopped.
string activity
# Why it waits or has stopped, in words.
string detail
# Metres and radians in the map frame. They mean nothing while the cell is (-1, -1).
float64 x
float64 y
float64 yaw
Cell cell
# -1 for no task.
int32 task_id
# The share of a full battery, from 0 to 1; -1 if unknown.
float64 charge
bool charging
# The time since it was heard.
float64 age_s
