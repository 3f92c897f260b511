"""The patch engine: a texture as a map of exemplar coordinates, with no training.

Coordinates are complex numbers, x + iy, so that turning and scaling is one multiplication.
Everything that is compared is a small whole number, which float32 adds up exactly in any order.
So no choice depends on the box that was asked for, the thread count or the BLAS library.
"""
