"""Finding, browsing and linking models."""
