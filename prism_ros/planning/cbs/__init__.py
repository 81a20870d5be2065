"""Modified Conflict-Based Search, the paper's Algorithm 1."""
