"""The paper's Algorithm 2, with all robots stepping together."""
