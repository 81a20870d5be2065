"""The task life cycle, which lock-step runs and the dispatcher share."""
