"""The stack: a planned texture, as pictures that lie over one another."""
