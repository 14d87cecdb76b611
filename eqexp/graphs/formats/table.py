"""Splitting the text of an edge list or a matrix into rows of fields."""

import csv
import re
from dataclasses import dataclass

from eqexp.errors import InputError

Row = tuple[str, ...]

DELIMITERS = ("\t", ";", ",", "|", " ")  # the first wins a tie: a later one may be in a label


@dataclass
class Table:
    rows: list[Row]  # fields are trimmed, and no row ends in an empty one
    line_numbers: list[int]
    delimiter: str

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"line {self.line_numbers[index]}: {message}")

    def copy(self) -> "Table":
        return Table(self.rows.copy(), self.line_numbers.copy(), self.delimiter)

    def drop_first(self, count: int) -> None:
        del self.rows[:count], self.line_numbers[:count]


def split_table(text: str, notices: list[str]) -> Table:
    if "{" in text:  # networkx ends each line with a dictionary of attributes
        text = re.sub(r"[ \t,;]\{('.*)?\}[ \t]*$", "", text, flags=re.MULTILINE)
    if "```" in text:  # pasted from Markdown
        text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)
    if "#" in text or "%" in text or "//" in text:
        text = _without_comments(text, notices)
    if excel_hint := re.match(r"sep=(.)\n", text):
        text, delimiter = text[5:], excel_hint[1]
    else:
        delimiter = _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"[\t\xa0]", " ", text)
    if '"' in text:  # the csv module allows no space after a closing quote
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)

    table = Table([], [], delimiter)
    lines = text.split("\n")
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    number = 1
    try:
        for fields in reader:
            row = tuple(map(str.strip, fields))
            while row and not row[-1]:
                row = row[:-1]
            if row:
                table.rows.append(row)
                table.line_numbers.append(number)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {number}: a quote is unclosed or misplaced ({error})") from None
    if lines[1:] and lines[1].startswith('"1"') and _has_row_names(table.rows):
        table.rows[0] = ("", *table.rows[0])
    return table


def _has_row_names(rows: list[Row]) -> bool:
    """R's write.table numbers the rows, in a column that the header leaves out."""
    numbered = enumerate(rows[1:], 1)
    return len(rows) > 1 and all(
        len(row) == len(rows[0]) + 1 and row[0] == str(i) for i, row in numbered
    )


def _without_comments(text: str, notices: list[str]) -> str:
    """Blank the comments. A mark that also starts a second field belongs to labels, as in #12."""
    for mark in ("#", "%", "//"):
        if re.search(rf"^[ \t]*(?!{mark}\s)[^\s,;]+[ \t,;]+\"?{mark}\w", text, re.MULTILINE):
            text = re.sub(rf"^[ \t]*{mark}(?!\w).*", "", text, flags=re.MULTILINE)
            continue
        if doubtful := re.findall(rf"^{mark}\w+[ \t,;]+\w+$", text, re.MULTILINE):
            notices.append(
                f"skipped {len(doubtful):,} line(s) like {doubtful[0][:40]!r} as comments; "
                f"put a label that starts with {mark} in quotes"
            )
        text = re.sub(rf"^[ \t]*{mark}.*", "", text, flags=re.MULTILINE)
    # After two plain words, " # " starts a comment; elsewhere it may be part of a label.
    return re.sub(
        r"^([^\s,;]+[ \t,;]+[^\s,;]+)[ \t]+# [^,;\t\n]*$", r"\1", text, flags=re.MULTILINE
    )


def _find_delimiter(text: str) -> str:
    """The delimiter that splits the most lines at the start and the end of the text."""
    sample = text if len(text) < 100_000 else text[:50_000] + "\n" + text[-50_000:]
    lines = [line.strip() for line in re.sub(r'"[^"\n]*"', "label", sample).split("\n")]
    lines = [line for line in lines if line]
    if lines and all(re.match(r"\d+\s+\d+(\s|$)", line) for line in lines[len(lines) > 1 :]):
        # Two numbers, whatever follows: a comma there is a decimal comma.
        return "\t" if all("\t" in line and " " not in line for line in lines[1:] or lines) else " "

    def splits(delimiter: str) -> int:
        if delimiter != " ":
            return sum(delimiter in line for line in lines)
        # Spaces also occur in labels and after commas, so they count only where they are alone.
        return sum(not re.search("[;,|]", line) and " " in line for line in lines)

    best = max(DELIMITERS, key=splits)
    if best == " " and sum("," in line or ";" in line for line in lines) > 1:
        return max(";,", key=splits)  # many isolated vertices with spaces in their labels
    return best if splits(best) else " "
