# A cell that a robot found blocked by a body that neither answers nor moves.

string body
int32 vertex
