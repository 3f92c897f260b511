"""Arrays that are kept on disk between runs, to save time. Nothing relies on finding one again."""

from .arrays import Array


def load(key: str) -> Array | None:
    """The array that was saved under `key`, a hexadecimal hash, or None."""
    return None


def save(key: str, array: Array) -> None:
    """Keep an array if that is possible. Several threads and processes may do so at once."""
