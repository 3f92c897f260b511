"""Looks: stacks without their hand paint, which fit any object."""
