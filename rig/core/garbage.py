"""Sparing Python's collector of garbage a search that would find nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collecting(*, for_good: bool = False) -> Iterator[None]:
    """Pause the collector. Imports make many objects and free few, and it would take a tenth of their time.

    With `for_good`, all that exists at the end of the block is left out of later collections too.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if for_good:
            gc.freeze()
        if was_on:
            gc.enable()
