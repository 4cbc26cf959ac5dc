"""Handing freed memory back to the system, between the steps of a region."""

import ctypes
import sys

_MANY_ITEMS = 200_000


def release_memory(items: int) -> None:
    """glibc keeps freed blocks for itself, and the large arrays that follow do not reuse them.

    `items` are the buildings or points in hand. With few of them there is nothing to gain.
    """
    if items > _MANY_ITEMS and sys.platform == "linux":
        if (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)) is not None:
            trim(0)
