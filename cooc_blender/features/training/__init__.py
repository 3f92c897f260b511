"""Running the trainer as a separate process."""
