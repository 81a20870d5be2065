"""The model: grid, frames, tasks, fleets, bases and margins. It parses no file."""
