"""A photo as a few subtextures and the pattern in which they lie, after Zalesny et al."""
