"""Keep the numerical libraries to one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit the numerical libraries to one thread.

    Their threads spin while they wait for each other, so on busy cores a fit would take many times longer.
    """
    with threadpool_limits(1):
        yield
