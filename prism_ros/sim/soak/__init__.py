"""Long, repeatable trials of the simulated fleet."""
