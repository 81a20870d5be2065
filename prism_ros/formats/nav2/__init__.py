"""Nav2 occupancy maps, and their reduction to cells."""
