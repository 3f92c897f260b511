"""The model, which joins an exemplar to an engine, and its loading from files and photos."""
