# A position in the grid frame: metres from the grid's lower left corner, x right and y up.
float64 x
float64 y
