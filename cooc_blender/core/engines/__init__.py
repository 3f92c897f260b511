"""The engines, which turn a region of a plan into pixels. `engine.py` is their protocol."""
