"""The model, which joins an exemplar to an engine, and where models come from."""
