"""Procedural sources of wear for the bundled models. A program draws them, and they are no photos.

Each goes from a clean ground on the left, through scattered and merged patches, to full wear.
"""
