# Because of the robot named in source, do not be on this vertex at this step.
# A vertex is a cell as one number: row * (map width + 1) + column. -1 stands for none.

int32 vertex
# Steps are relative to the message that carries them, and may be negative.
int32 step
string source
# If not -1, only the move from this vertex is forbidden.
int32 origin
