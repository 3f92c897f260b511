"""The pretrained VGG network, whose features `cooc refine` matches. No training uses it."""
