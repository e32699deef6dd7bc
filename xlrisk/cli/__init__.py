"""The command line.

A module here that defines `add_arguments(parser)` and `run(arguments) -> int` is a command of its name, and its
docstring is the command's help. All are imported at every start, so each keeps its heavy imports inside `run`.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from xlrisk.errors import Refusal
from xlrisk.version import __version__

_INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="xlrisk", description="Capital, allocation and ruin in spreadsheets.")
    parser.add_argument("--version", action="version", version=f"xlrisk {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "add_arguments"):
            description = (module.__doc__ or "").strip()
            command = commands.add_parser(
                found.name,
                help=description.partition("\n")[0].replace("%", "%%"),
                description=description,
                formatter_class=argparse.RawDescriptionHelpFormatter,
            )
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _failed(message: object) -> int:
    print(f"xlrisk: {message}", file=sys.stderr)
    return 1


def _collect_garbage_rarely() -> None:
    """Imports and formula trees make many objects and little garbage, so the usual passes only cost time."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack letters of a user's text
    _collect_garbage_rarely()
    parser = _parser()
    parsed = parser.parse_args(arguments)
    if "run" not in parsed:
        parser.print_help()
        return 0
    try:
        status: int = parsed.run(parsed)
        sys.stdout.flush()
    except Refusal as refusal:
        return _failed(refusal)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 1
    except OSError as error:
        return _failed(f"{error.filename}: {error.strerror}." if error.filename else error)
    except MemoryError:
        return _failed("the computer ran out of memory.")
    except KeyboardInterrupt:
        _failed("interrupted.")
        return _INTERRUPTED
    return status
