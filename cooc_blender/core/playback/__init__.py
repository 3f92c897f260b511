"""Animations as a few stages and their timing, which a short shader can play."""
