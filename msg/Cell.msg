# A cell of the planning grid. Row 0 is at the top; (-1, -1) stands for no cell.
int32 column
int32 row
