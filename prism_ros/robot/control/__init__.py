"""Steering, and the stop layer under it."""
