"""The grid, frames, tasks and fleets, and the readers of their files."""
