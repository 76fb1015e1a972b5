"""Format `--help` with the options in groups: the everyday ones first, and the paper's apart."""

from typing import Any

from typer.core import TyperCommand

EVERYDAY = "Options"  # and any that no other group names
GROUPS = {
    "What counts as an object": "sensitivity roi min_area darker brighter threshold background",
    "What is not the scene": "remove take ignore real_only fill detector outliner",
    "Which frames": "start end window live fps channel max_frames",
    "A moving camera": "panorama align",
    "Running": "jobs scheduler device trace as_json quiet help",
    "The paper's method, and others": "method kernel gamma rank refine paper",
}


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = {each.name or "": each for each in self.get_params(ctx)}
        groups = {
            title: [parameters.pop(name) for name in names.split() if name in parameters]
            for title, names in GROUPS.items()
        }
        first = {
            title: [each for each in parameters.values() if each.param_type_name == kind]
            for title, kind in (("Arguments", "argument"), (EVERYDAY, "option"))
        }
        for title, members in (first | groups).items():
            if records := [*filter(None, (each.get_help_record(ctx) for each in members))]:
                with formatter.section(title):
                    formatter.write_dl(records)
