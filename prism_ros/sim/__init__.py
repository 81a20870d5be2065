"""A fleet in virtual time. Nothing that runs in a lab imports this."""
