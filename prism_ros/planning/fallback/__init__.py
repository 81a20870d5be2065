"""What plans where CBS would take too long: rerouting and complete searches."""
