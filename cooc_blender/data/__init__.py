"""What a .blend file stores: the canvas's properties, images and nodes, and access to them."""
