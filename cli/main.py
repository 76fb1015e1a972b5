"""Run the `bgmodel` command, and define its exit statuses.

Each command imports the library inside its function, so that help appears at once.
"""

import gc
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, NoReturn

import typer

import bgmodel
from bgmodel.core.errors import BgmodelError, OptionError, SettingError, cause

from . import host
from .flags import with_flags
from .help import GroupedHelp
from .terminal import complain

FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130
NO_ROOM = ("can't start new thread", "failed to map segment")  # how a limit of the host shows

COMMANDS = ("estimate", "view", "subtract", "batch", "shadows", "score", "evaluate")  # modules


def make_app(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        name="bgmodel",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(root)
    for name in commands:
        app.command(cls=GroupedHelp)(
            with_flags(getattr(import_module(f".{name}", __package__), name))
        )
    return app


def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Turn a video or a stack of photos into a picture of the empty scene.

    \b
    Example:
      bgmodel estimate video.mp4
    """
    if version:
        print(f"bgmodel {bgmodel.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
        raise typer.Exit(WRONG_USAGE)


def run(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status. Any error becomes one line.

    Without `arguments`, Typer reads them itself, and on Windows expands their wildcards.
    """
    named = set(COMMANDS) & set(sys.argv[1:2] if arguments is None else arguments[:1])
    try:
        host.fit_memory_cap()
        app = make_app(named or COMMANDS)  # declaring the others' flags would only delay it
        status = int(app(arguments, prog_name="bgmodel", standalone_mode=False) or 0)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except typer.TyperException as error:
        complain("error", " ".join(error.format_message().split()))
        return WRONG_USAGE
    except BgmodelError as error:
        complain("error", error.with_flags() if isinstance(error, OptionError) else error)
        return WRONG_USAGE if isinstance(error, SettingError) else FAILED
    except MemoryError:
        complain("error", "out of memory; try a lower --max-frames")
        return FAILED
    except (ImportError, RuntimeError) as error:
        if not any(sign in str(error) for sign in NO_ROOM):
            raise
        complain("error", f"out of memory or threads ({cause(error)}); raise the limit on them")
        return FAILED
    except OSError as error:
        complain("error", f"{error.filename}: {cause(error)}" if error.filename else cause(error))
        return FAILED
    if status == INTERRUPTED:
        complain("error", "interrupted")
    return status


def main() -> NoReturn:
    host.prepare()
    gc.set_threshold(50_000)  # importing makes many objects and no garbage
    status = run()
    gc.freeze()  # the process is ending, so a last collection would only delay it
    sys.exit(status)
