"""Rolling-horizon planning: conflicts between moving robots are settled only a few steps ahead."""
