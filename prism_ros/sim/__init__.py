"""Runs without hardware: lock-step, baselines, physics, virtual time, run files."""
