"""Telling a file that the system cannot read from one that is damaged."""

import errno


def is_system_fault(error: OSError) -> bool:
    """Whether an error from a decoder is the system's, and says nothing of the file's contents.

    Decoders raise `OSError` with no number for damage. A damaged offset makes them seek to before
    the file's start, which gives EINVAL.
    """
    return error.errno not in (None, errno.EINVAL)
