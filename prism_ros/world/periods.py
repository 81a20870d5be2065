"""How often each part of a fleet runs."""

AGENT_PERIOD_S = 0.1
CONTROL_PERIOD_S = 0.05
TRACKER_PERIOD_S = 0.1
DISPATCH_PERIOD_S = 0.1
STATUS_PERIOD_S = 0.5
STOP_PERIOD_S = 0.5
"""The base station repeats its stop latch, since DDS would resend a lost one only in seconds."""
