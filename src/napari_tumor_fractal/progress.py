"""How long work reports progress, and how it is stopped."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with (steps done, steps in all). It stops the work by raising `Cancelled`."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work."""


def silent(done: int, total: int) -> None:
    """The default progress callback."""
