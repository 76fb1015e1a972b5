"""Work out which of a hyperstack's planes are frames."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError, SettingError
from bgmodel.core.text import counted

NAMES = {"T": "time", "Z": "depth", "C": "channel", "R": "position"}  # by tifffile's letters


class AmbiguousAxes(InputError):
    """The file is sound, but it is not plain which planes are meant."""


@dataclass(frozen=True)
class Axes:
    """These are the axes along which planes are stored, the slowest first."""

    letters: str
    lengths: tuple[int, ...]

    @property
    def planes(self) -> int:
        return math.prod(self.lengths)

    @property
    def long(self) -> str:
        """Return the letters of the axes longer than 1.

        Two unnamed ones are taken as in (T, C, Y, X).
        """
        letters = "".join(compress(self.letters, (length > 1 for length in self.lengths)))
        return letters[0] + "C" if len(letters) == 2 and not set(letters) & set(NAMES) else letters

    def frames(self, name: object, channel: int | None) -> Array:
        """Return the numbers of the planes that form one series.

        If there are several channels, it is the series of this one.
        """
        letters = self.long
        axes = list(zip(letters, (length for length in self.lengths if length > 1), strict=True))
        described = " and ".join(f"{NAMES.get(letter, 'unnamed')} ({n})" for letter, n in axes)
        if len(letters.replace("C", "", 1)) > 1:
            raise AmbiguousAxes(
                f"{name}: has the axes {described}, and frames can follow only one; "
                "save one slice or a projection as a stack"
            )
        planes = np.arange(self.planes).reshape([length for _, length in axes])
        if "C" not in letters:
            return planes.reshape(-1)
        axis = letters.index("C")
        chosen = choose_channel(name, channel, planes.shape[axis], described)
        return planes.take(chosen, axis).reshape(-1)


def choose_channel(name: object, channel: int | None, count: int, axes: str) -> int:
    """Return the channel that the user chose, and refuse a missing or impossible choice."""
    if channel is None:
        raise AmbiguousAxes(
            f"{name}: has the axes {axes}; choose a channel with --channel 0 to {count - 1}"
        )
    if channel >= count:
        raise SettingError(
            f"{name}: has {counted(count, 'channel')}, so --channel must be 0 to {count - 1}, "
            f"not {channel}"
        )
    return channel
