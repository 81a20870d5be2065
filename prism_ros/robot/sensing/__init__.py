"""Where a robot is, and which bodies are near it."""
