"""An argument parser whose complaints are one line, like all bad input."""

import argparse
from typing import NoReturn

from eqexp.errors import InputError
from eqexp.graphs.formats.names import INPUT_FORMATS


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def add_input_format(parser: argparse.ArgumentParser) -> None:
    """Give a command that reads a graph its `--input-format`, as `input_format`."""
    parser.add_argument(
        "--input-format",
        choices=INPUT_FORMATS,
        metavar="F",
        help=f"the graph file's format: {', '.join(INPUT_FORMATS)}; default: recognize it",
    )
