"""Preparing a photo, with a preview, before it is opened or trained on."""
