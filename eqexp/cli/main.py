"""The `eqexp` command: picks the subcommand and turns errors into one line and an exit code."""

import importlib
import io
import keyword
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from eqexp import __version__
from eqexp._util.gc_freeze import collect_rarely
from eqexp._util.messages import nearest
from eqexp.errors import EqexpError, InputError

# Each is a module of this package with `main(argv) -> int`, imported only when it is called.
COMMANDS = {
    "solve": "find the best equitable coloring of a graph, with a proved lower bound",
    "spectrum": "find all numbers of colors that work, for one graph or for thousands",
    "run": "run an experiment, or a sweep with -m, from a Hydra configuration",
    "show": "print a run",
    "rerun": "repeat a run, with changes if asked",
    "leaderboard": "show the best known bounds",
    "compare": "say which value of a swept setting does better",
    "plot": "draw a figure of a sweep for a paper",
    "sql": "query the results",
    "ui": "browse the runs in MLflow",
    "report": "write the results as one HTML page",
    "paper": "set your runs beside the paper's tables",
    "verify": "recheck colorings and certificates",
    "certify": "find certificates for what runs have on a solver's word",
    "export": "write a model, a coloring or a drawing to a file",
    "retract": "withdraw a run or a reference from the leaderboard",
    "bundle": "write a sweep as a zip file that a referee can check and repeat",
    "merge": "take in the results of another workspace, or a bundle",
    "import": "enter published bounds, or check someone else's coloring",
    "techniques": "list the portfolio's techniques and their parameters",
    "instances": "list, fetch and inspect graphs",
}


def usage() -> str:
    """Return the text of `eqexp --help`."""
    commands = "\n".join(f"  {name:<13}{purpose}" for name, purpose in COMMANDS.items())
    return (
        "usage: eqexp COMMAND [ARGUMENTS]\n\n"
        "Bounds on the equitable chromatic number, and the colorings that meet them.\n\n"
        f"commands:\n{commands}\n\n"
        "`eqexp COMMAND --help` explains a command; `eqexp --version` prints the version."
    )


def main(argv: list[str] | None = None) -> int:
    """Run the command line, by default this process's, and return the exit code."""
    if argv is None:
        argv = sys.argv[1:]
        collect_rarely()
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every locale has β, or every user's names
        sys.stdout.reconfigure(errors="backslashreplace")
    code = 0
    try:
        with ignoring_a_closed_pipe():
            code = _dispatch(argv)
            sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except EqexpError as error:
        return _fail(str(error), 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}", 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except KeyboardInterrupt:
        print("eqexp: interrupted", file=sys.stderr)
        return 130
    return code


@contextmanager
def ignoring_a_closed_pipe() -> Iterator[None]:
    """End the block quietly once nobody reads stdout, as after `eqexp … | head`."""
    try:
        yield
    except BrokenPipeError:  # Python flushes stdout once more at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _dispatch(argv: list[str]) -> int:
    if not argv or argv[0] in ("-h", "--help", "help"):
        print(usage())
        return 0
    if argv[0] == "--version":
        print(f"eqexp {__version__}")
        return 0
    if argv[0] not in COMMANDS:
        meant = nearest(argv[0], COMMANDS)
        hint = f"did you mean {meant}?" if meant else "see eqexp --help"
        raise InputError(f"unknown command {argv[0]!r}; {hint}")
    module = f"{argv[0]}_" if keyword.iskeyword(argv[0]) else argv[0]
    code: int = importlib.import_module(f"eqexp.cli.{module}").main(argv[1:])
    return code


def _fail(message: str, code: int) -> int:
    print(f"eqexp: error: {message}", file=sys.stderr)
    return code
