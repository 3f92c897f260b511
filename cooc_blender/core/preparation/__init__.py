"""Getting a photo ready to be learned from: its light, its perspective and its missing maps."""
