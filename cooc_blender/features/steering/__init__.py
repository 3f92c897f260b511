"""Steering: the controls, and strokes or a curve for the angle."""
