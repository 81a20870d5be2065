"""Radio range, local networks, info packets and task allocation."""
