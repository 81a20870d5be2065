# A position in the grid frame, in metres, and a heading in radians.
float64 x
float64 y
float64 yaw
