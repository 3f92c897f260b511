"""Texturing an object's surface, whatever its UV map looks like."""
