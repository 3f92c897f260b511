"""The patch engine: synthesis of a map of exemplar coordinates, with no training.

It follows Lefebvre and Hoppe's parallel controllable texture synthesis. Coordinates are complex
numbers, x + iy in pixels, so that rotating and scaling is one multiplication.

Everything that is compared is a small integer, which float32 adds up exactly in any order. So no
choice depends on the box that was asked for, the thread count or the BLAS library.
"""
