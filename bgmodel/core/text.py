"""Word messages, and make users' text safe to show."""

import unicodedata
from collections.abc import Sequence

REORDERING = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in '1 frame' and '2 frames'."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(names: Sequence[str], most: int = 5) -> str:
    """Return the first few of `names`, and how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def place_of(box: Sequence[int], size: tuple[int, int]) -> str:
    """Describe where (left, top, right, bottom) lies in a picture of this size.

    An example is 'at the top left (…)'.
    """
    left, top, right, bottom = box
    column, row = 3 * (left + right) // (2 * size[0]), 3 * (top + bottom) // (2 * size[1])
    ninth = f"{('top', '', 'bottom')[row]} {('left', '', 'right')[column]}".strip() or "centre"
    return f"at the {ninth} (x {left} to {right}, y {top} to {bottom})"


def printable(text: object) -> str:
    """Spell out a text's control characters and undecodable bytes, so that it stays one line."""
    return "".join(
        ascii(character)[1:-1] if _is_unsafe(character) else character for character in str(text)
    )


def _is_unsafe(character: str) -> bool:
    """Return whether a character breaks the line, steers the terminal or reorders the text."""
    return (
        unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or unicodedata.bidirectional(character) in REORDERING
    )
