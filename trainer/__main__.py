"""Lets `python -m trainer` run the `cooc` command."""

from .cli import main

main()
