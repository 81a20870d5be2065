# Names one plan. A leader's term is above every term that it has heard of.

int64 term
int64 number
string leader
