"""Laying a canvas over the material that an object has, and going back to that."""
