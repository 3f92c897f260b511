"""Decoding each format of mesh file into parts.

A texture's pixels depend on the order of its mesh's triangles, so that order must never change.
It is the one that trimesh's loaders give. They are not used themselves, since they misread
quantised, sparse, skinned and concave geometry.
"""
