"""Applying and saving looks, and the Age that drives them."""
