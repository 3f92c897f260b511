"""Whole pieces of work: generating a texture, keeping one current, and baking a morph."""
