"""Synthesis magnification, after Lefebvre and Hoppe.

An engine works at the exemplar's scale. Its picture is enlarged, and the finer grain is then added
from the exemplar's residual.
"""
