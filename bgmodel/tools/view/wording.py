"""Reword the library's messages to name the page's controls in place of flags."""

import re

CONTROLS = {
    "add --remove doubts": "press Remove beside it, under In doubt",
    "use --real-only": "press Restore beside it, under Removed",
    "try --sensitivity 0.8, or else --threshold": "raise the sensitivity",
    "try --threshold": "add --threshold to the command below",
}
RESTART = "Such options are given to bgmodel view when it is started."


def for_the_page(message: str) -> str:
    """Return the message with its advice in the page's terms, or else with where to follow it."""
    for flags, control in CONTROLS.items():
        if flags in message:
            return message.replace(flags, control)
    return f"{message}. {RESTART}" if re.search(r" --[a-z]", message) else message
