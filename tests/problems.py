"""A problem is checked by its code, and by the names and numbers in it. Its other words may change."""

from contextlib import contextmanager

import pytest

from dockprice import InputError


@contextmanager
def refused(code, naming=""):
    with pytest.raises(InputError) as raised:
        yield raised
    assert any(one.code == code and naming in str(one) for one in raised.value.problems), raised.value


def codes(result):
    return {one.code for one in result.warnings}


def warned(result, code=None):
    """The words of its warnings, or of those with one code."""
    return "\n".join(str(one) for one in result.warnings if code in (None, one.code))
