"""The run file, its recorder and its validator."""
