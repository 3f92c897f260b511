"""End-to-end operations: planning and generating a texture, edits, previews and morphs."""
