"""Segmenting a photo into subtextures, and synthesising new arrangements of them.

This follows Zalesny et al., Composite Texture Synthesis, to which section and equation numbers in
this package refer. A site is one position of a label map: 8 x 8 pixels in the photo's own.
"""
