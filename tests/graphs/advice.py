"""Following a message's advice, as a user would type it."""

import re
import shlex

from eqexp.cli.parser import Parser, add_layout, layout_of


def typed(flags):
    parser = Parser()
    add_layout(parser)
    return layout_of(parser.parse_args(shlex.split(flags)))


def advice_in(message):
    return [typed(flags) for flags in re.findall(r"\), use (--.*?)(?=; to read|$)", str(message))]
