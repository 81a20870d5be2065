"""Networks, leaders, plans and cell claims."""
