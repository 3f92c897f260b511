"""What frames the panels of the other features: the header, and the place to begin."""
