"""Plans for one network: the searches, and the cascade that joins them."""
