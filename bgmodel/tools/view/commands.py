"""Write command lines for the user to paste, in which every word stays one word."""

import os
import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from bgmodel.core.text import printable

PLAIN = re.compile(r"[\w./:+-]+", re.ASCII)  # a word that no shell alters


def words_for(command: str, inputs: Sequence[Path], options: Mapping[str, Any]) -> list[str]:
    """Return a command's words, given options by their Python names.

    None is left out; a list repeats.
    """
    flags = (word for name, value in options.items() for word in _flag(name, value))
    return ["bgmodel", command, *map(_word, inputs), *flags]


def _flag(name: str, value: Any) -> Iterator[str]:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        yield f"--{flag}" if value else f"--no-{flag}"
    elif value is not None:
        for each in value if isinstance(value, list) else [value]:
            yield from ("-o" if name == "output" else f"--{flag}", _word(each))


def _word(value: object) -> str:
    text = str(value)
    return f".{os.sep}{text}" if isinstance(value, Path) and text.startswith("-") else text


def _for_sh(word: str) -> str:
    if printable(word) == word:
        return shlex.quote(word)
    return "$'" + "".join(f"\\{byte:03o}" for byte in os.fsencode(word)) + "'"


def _for_powershell(word: str) -> str:
    """Quote a word for PowerShell, which takes typographic quotes for plain ones."""
    return "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"


SHELLS: dict[str, Callable[[str], str]] = {"sh": _for_sh, "PowerShell": _for_powershell}
USUAL_SHELL = "PowerShell" if os.name == "nt" else "sh"


def quoted(words: Iterable[str], shell: str) -> str:
    return " ".join(word if PLAIN.fullmatch(word) else SHELLS[shell](word) for word in words)


def for_each_shell(words: Sequence[str]) -> dict[str, str]:
    return {shell: quoted(words, shell) for shell in SHELLS}
