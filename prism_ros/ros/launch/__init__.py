"""Starts and ends a fleet's processes."""
