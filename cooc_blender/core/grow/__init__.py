"""Grow layers: pictures that are made once, with the moment at which each texel appears.

`wear` finds a photo's clean and worn swatches, `modes` says how each layer takes over, `stages`
orders the pixels of each picture, and `recipe` measures on samples what that needs to know.
"""
