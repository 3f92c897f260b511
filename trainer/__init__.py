"""Cooc's trainer and the `cooc` command. Its interface is the command line, not these modules."""
