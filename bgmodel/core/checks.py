"""Check one option's value. Each check takes the option's name, and accepts None as its default."""

import math
from numbers import Integral, Real
from typing import get_args

from .errors import OptionError

SLOWEST_RATE, FASTEST_RATE = 1e-6, 1e9  # frames a second


def check_choice(name: str, value: object, choices: object) -> None:
    """Refuse a value that the Literal type `choices` does not list."""
    if value is not None and value not in get_args(choices):
        raise OptionError(name, f"must be one of {', '.join(get_args(choices))}, not {value!r}")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse a value that is not a whole number of at least `least`."""
    if value is not None and not (isinstance(value, Integral) and int(value) >= least):
        raise OptionError(name, f"must be a whole number, {least} or more, not {value!r}")


def check_index(name: str, value: object) -> None:
    """Refuse a value that is not a whole number of 0 or more."""
    check_count(name, value, least=0)


def check_positive(name: str, value: object) -> None:
    """Refuse a value that is not a finite number above 0."""
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise OptionError(name, f"must be a finite number above 0, not {value!r}")


def check_share(name: str, value: object) -> None:
    """Refuse a value that is not a number from 0 to 1."""
    if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1):
        raise OptionError(name, f"must be a number from 0 to 1, not {value!r}")


def check_rate(name: str, value: object) -> None:
    """Refuse a value that is not a usable number of frames a second."""
    check_positive(name, value)
    if isinstance(value, Real) and not SLOWEST_RATE <= float(value) <= FASTEST_RATE:
        raise OptionError(
            name, f"must lie between {SLOWEST_RATE:g} and {FASTEST_RATE:g}, not {float(value):g}"
        )
