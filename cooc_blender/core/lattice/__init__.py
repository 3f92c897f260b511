"""Regular structure: the lattice of bricks, tiles or a weave, and where in it each pixel lies.

A lattice is one plane wave (courses, planks) or two (a grid). A wave is a complex number, x + iy,
in cycles for each pixel. Both engines are told the phase of the waves: in the exemplar as it is
measured there, and in a new texture as it would be in a perfect wall.
"""
