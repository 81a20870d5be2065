"""Radio range, local networks, info packets and progress."""
