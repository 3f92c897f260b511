"""The crisp cut: a layer with a picture of its own, height-blended into what lies below.

`strokes` says where it is painted, `cut` composites it, `layers` makes one from a layer, `morphs`
makes those of a morph's frames, and `pacing` measures how fast one changes the picture.

From edition 3 a crisp layer grows instead. Cuts then remain for the front of a morph that blends,
and for a surface's Blend layers.
"""
