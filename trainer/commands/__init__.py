"""One module for each group of `cooc` commands. Only training imports torch, and only late."""
