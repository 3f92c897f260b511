"""One module for each `cooc` command. Torch loads slowly, so it is imported only when needed."""
