"""Masks from the mesh: adding, combining and choosing them."""
