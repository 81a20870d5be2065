"""What runs on a robot, as state machines that do no I/O."""
