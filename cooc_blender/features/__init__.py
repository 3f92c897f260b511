"""The operators and panels, with a folder for each feature."""
