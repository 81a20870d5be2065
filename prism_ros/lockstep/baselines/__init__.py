"""The two solvers that the paper compares with."""
