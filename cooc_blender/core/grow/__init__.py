"""Grow layers: pictures that are made once, with the moment at which each texel appears.

`modes` says which layers grow, `matte` tells worn pixels from clean ones, `stages` orders the
pixels of each picture, and `recipe` measures on samples what those two need to know.
"""
