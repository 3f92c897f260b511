"""The layer stack and painting its masks."""
