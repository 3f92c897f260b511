"""The engines, which turn a region of a sheet into pixels. `engine.py` is their protocol."""
