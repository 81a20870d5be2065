"""Makes fault events happen."""
