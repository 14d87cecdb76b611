"""Tables that fit the page of `article` at 10, 11 or 12 pt, with no package but booktabs.

A wide table gets smaller type, then wrapped cells, and last of all is cut into panels that each
repeat the columns that name a row. A long one is cut into pages that each repeat its heading.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest
from typing import Any

from eqexp.output.table import Marked, Table, is_number, plain


@dataclass(frozen=True)
class Size:
    """A size of type, and what fits a page in it."""

    command: str
    room: float  # the width of the text, in em
    padding: float  # at least, on each side of a column, in em
    lines: int  # of rows on a page, beside the heading


SIZES = (
    Size("", 32.8, 0.6, 33),
    Size(r"\small", 35.6, 0.5, 35),
    Size(r"\footnotesize", 38.9, 0.4, 40),
    Size(r"\scriptsize", 42.3, 0.27, 50),
)
PANEL_SIZE = SIZES[2]
WRAPPED_CELL = 17.0  # em: two such columns fit a panel
BOLD_WIDTH = 1.16
LONGEST_WORD = 30.0  # em, in a note


@dataclass(frozen=True)
class Column:
    """A column's heading and cells as escaped lines, and its width in em."""

    group: str
    numeric: bool
    heading: list[str]  # its lines, escaped
    cells: list[list[str]]
    width: float


def latex(table: Table) -> str:
    """Return the table as one or more `tabular`s that fit the page."""
    size, panels = _layout(table)
    tabulars = [_tabular(panel, page) for panel in panels for page in _pages(panel, size.lines)]
    spare = min((size.room - _width(panel, size)) / (2 * len(panel)) for panel in panels)
    padding = min(SIZES[0].padding, size.padding + math.floor(100 * spare) / 100)
    style = rf"{size.command}\setlength{{\tabcolsep}}{{{padding:.2f}em}}"
    body = "\\par\\bigskip\n".join(tabulars)
    return f"% Needs \\usepackage{{booktabs}}\n{{{style}%\n{body}}}"


def latex_notes(notes: Sequence[str]) -> str:
    """Return the notes as paragraphs in small type."""

    def breakable(word: str) -> str:
        return r"\allowbreak{}".join(map(escape, wrap(word, LONGEST_WORD)))

    lines = (rf"\par {' '.join(map(breakable, note.split()))}" for note in notes)
    return "\n".join([r"{\smallskip\footnotesize\raggedright", *lines, r"\par}"])


def _layout(table: Table) -> tuple[Size, list[list[Column]]]:
    for widest in (SIZES[-1].room, WRAPPED_CELL):
        columns = _columns(table, widest)
        for size in SIZES:
            if _width(columns, size) <= size.room:
                return size, [columns]
    fewest = _panels(columns, PANEL_SIZE.room)
    # The least room that needs no more panels makes them about equally wide.
    tries = (_panels(columns, room) for room in range(int(PANEL_SIZE.room) + 1))
    return PANEL_SIZE, next((panels for panels in tries if len(panels) == len(fewest)), fewest)


def _columns(table: Table, widest: float) -> list[Column]:
    columns = []
    for i, (name, numeric) in enumerate(zip(table.columns, table.numeric(), strict=True)):
        values = [name, *(row[i] for row in table.rows)]
        texts = [wrap(_text(value), widest) for value in values]
        cells = [list(map(escape, lines)) for lines in texts]
        for value, lines in zip(values, cells, strict=True):
            if _is_bold(value):
                lines[:] = (rf"\textbf{{{line}}}" for line in lines)
            if isinstance(value, Marked) and value.mark:  # it hangs, so that the digits line up
                lines[-1] += rf"\rlap{{\textsuperscript{{{escape(value.mark)}}}}}"
        used = max(
            width(line) * (BOLD_WIDTH if _is_bold(value) else 1)
            for value, lines in zip(values, texts, strict=True)
            for line in lines
        )
        group = table.groups[i] if table.groups else ""
        columns.append(Column(group, numeric, cells[0], cells[1:], used))
    return columns


def _is_bold(value: Any) -> bool:
    return isinstance(value, Marked) and value.bold


def _text(value: Any) -> str:
    if isinstance(value, Marked):
        return "–" if value.value is None and value.mark else _text(value.value)
    text = plain(value)
    return "−" + text[1:] if is_number(value) and text.startswith("-") else text


def _blocks(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """Columns that share a heading stay together."""
    for group, members in groupby(columns, lambda column: column.group):
        block = list(members)
        yield from [block] if group else ([column] for column in block)


def _group_lines(block: Sequence[Column]) -> list[str]:
    return wrap(plain(block[0].group), WRAPPED_CELL)


def _width(columns: Sequence[Column], size: Size) -> float:
    gap = 2 * size.padding
    return sum(
        max(max(map(width, _group_lines(block))) + gap, sum(column.width + gap for column in block))
        for block in _blocks(columns)
    )


def _panels(columns: list[Column], room: float) -> list[list[Column]]:
    keys = _keys(columns)
    panels: list[list[Column]] = []
    for block in _blocks([x for x in columns if not any(x is key for key in keys)]):
        if not panels or _width(panels[-1] + block, PANEL_SIZE) > room:
            panels.append([*keys])
        panels[-1] += block
    return panels


def _keys(columns: list[Column]) -> list[Column]:
    """Return the first column, and the further columns of text that tell its equal rows apart."""

    def distinct(keys: list[Column]) -> int:
        return len(set(zip(*(map(tuple, key.cells) for key in keys), strict=True)))

    keys = columns[:1]
    room = PANEL_SIZE.room - max(_width(block, PANEL_SIZE) for block in _blocks(columns))
    for column in columns[1:]:
        more, is_text = [*keys, column], not (column.numeric or column.group)
        if is_text and distinct(more) > distinct(keys) and _width(more, PANEL_SIZE) <= room:
            keys = more
    return keys if len(keys) < len(columns) else columns[:1]


def _lines(cells: Sequence[list[str]]) -> list[str]:
    return [" & ".join(line) + r" \\" for line in zip_longest(*cells, fillvalue="")]


def _pages(panel: Sequence[Column], most: int) -> list[list[str]]:
    pages: list[list[str]] = [[]]
    for row in zip(*(column.cells for column in panel), strict=True):
        lines = _lines(row)
        for start in range(0, len(lines), most):
            if len(pages[-1]) + len(part := lines[start : start + most]) > most:
                pages.append([])
            pages[-1] += part
    return pages


def _group_headings(panel: Sequence[Column]) -> list[str]:
    cells, rules, last = [], "", 0
    blocks = list(_blocks(panel))
    height = max(len(_group_lines(block)) for block in blocks)
    for block in blocks:
        first, last, group = last + 1, last + len(block), block[0].group
        lines = [""] * (height - len(_group_lines(block))) + _group_lines(block)
        cells.append(
            [group and rf"\multicolumn{{{len(block)}}}{{c}}{{{escape(x)}}}" for x in lines]
        )
        if group:
            rules += rf"\cmidrule(lr){{{first}-{last}}}"
    return [*_lines(cells), rules] if rules else []


def _tabular(panel: Sequence[Column], body: Sequence[str]) -> str:
    layout = "".join("r" if column.numeric else "l" for column in panel)
    return "\n".join(
        [
            rf"\noindent\begin{{tabular}}{{{layout}}}",
            r"\toprule",
            *_group_headings(panel),
            *_lines([column.heading for column in panel]),
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
        ]
    )


_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho"
            " sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi"
            " Omega",
        ),
        strict=True,
    )
)
_MATH = _GREEK | {"†": "dagger", "≤": "le", "≥": "ge", "×": "times", "→": "to", "±": "pm"}
_COMMANDS = (
    {c: "\\" + c for c in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # the line break before a row would take these
    | {'"': r"\texttt{\char34}", "`": r"\`{}", "–": "--", "—": "---", "…": r"\dots{}", "−": "$-$"}
    | {"‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"}
    | {c: rf"$\{name}$" for c, name in _MATH.items()}
    | {c: f"$_{digit}$" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {c: c for c in "ßæÆœŒøØłŁı"}
)
# The combining accents that LaTeX's default font encoding has.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)

# Computer Modern Roman, in em, rounded up.
_WIDTHS = {
    c: em
    for em, characters in {
        0.28: "il.,:;!'[]|",
        0.34: " -fj",
        0.4: "()rstI_",
        0.45: "cez",
        0.5: "0123456789ago*/\\{}$^~`?–₀₁₂₃₄₅₆₇₈₉†",
        0.56: 'bdhknpquvxyJS"',
        0.73: "wBCEFLPTZ",
        0.84: "m%#",
        1.03: "MW",
        1.4: "…",
    }.items()
    for c in characters
}
_WIDE = 0.79


def escape(text: str) -> str:
    """Return the text for pdfLaTeX. A character that its fonts lack becomes a code point."""
    pieces = re.split("(?<=[-–—])(?=[-–—])", _composed(text))  # or TeX would join them
    return "{}".join("".join(_command(c) or escape(_code_point(c)) for c in p) for p in pieces)


def width(text: str) -> float:
    """Estimate the width of the text in em, erring on the wide side."""
    return sum(map(_character_width, _composed(text)))


def wrap(text: str, room: float) -> list[str]:
    """Break the text into lines of at most `room` em, after a space or a comma where possible."""
    lines, used = [""], 0.0
    for word in re.findall(r"[^ ,]*[ ,]?", text):
        for piece in [word] if width(word) <= room else word:
            if used + width(piece.rstrip()) > room:
                lines.append("")
                used = 0.0
            lines[-1] += piece
            used += width(piece)
    return lines


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _command(c: str) -> str | None:
    if c in _COMMANDS or c.isascii():
        return _COMMANDS.get(c, c)
    parts = unicodedata.normalize("NFD", c)
    if re.fullmatch("[A-Za-z].", parts) and parts[1] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return None


def _code_point(c: str) -> str:
    return f"[U+{ord(c):04X}]"


def _character_width(c: str) -> float:
    if c in _WIDTHS:
        return _WIDTHS[c]
    if not _command(c):
        return width(_code_point(c))
    return _WIDE if c.isascii() or c in _GREEK else 1.2
