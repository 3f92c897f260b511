"""End-to-end operations: generating a texture, updating it after edits, and baking a morph."""
