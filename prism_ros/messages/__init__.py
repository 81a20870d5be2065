"""What crosses between processes, and its validation.

Positions are in the grid frame. No message holds a time of day, since hosts share no clock.
"""
