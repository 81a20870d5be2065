"""Single-robot search, modified CBS, the complete fallback and refinement."""
