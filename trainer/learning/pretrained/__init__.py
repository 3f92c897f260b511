"""Pretrained image networks, whose features `cooc refine` matches. No training uses them."""
