"""Meshes: laying a texture over a surface, so that its UV map makes no difference to the look."""
