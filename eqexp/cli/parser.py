"""An argument parser whose complaints are one line, like all bad input."""

import argparse
from typing import NoReturn

from eqexp.errors import InputError


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")
