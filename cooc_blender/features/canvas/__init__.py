"""Starting, generating and exporting a canvas, and showing its settings and its status."""
