"""Morphs in the timeline: live, baked to image sequences, or exported."""
