"""Plans in seconds, for robots that take time to turn and cannot follow each other closely."""
