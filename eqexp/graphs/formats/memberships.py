"""Memberships, as timetabling data comes: the exams of one student make a clique."""

import re
from collections import defaultdict
from itertools import chain
from string import digits

from eqexp.errors import InputError
from eqexp.graphs.formats import konect
from eqexp.graphs.formats.cliques import union_of_cliques
from eqexp.graphs.formats.header import plain_name, take_header
from eqexp.graphs.formats.marked_lists import marked_rows
from eqexp.graphs.formats.numbers import INTEGER, MISSING
from eqexp.graphs.formats.reading import UndecidedError
from eqexp.graphs.formats.table import Row, Table, split_table
from eqexp.graphs.formats.text import excerpt
from eqexp.graphs.graph import Graph

_COLUMN = "({})(e?s)?(id|no|nr|num|number|code|name)?"
STUDENT = re.compile(_COLUMN.format("student|stu|pupil|candidate|learner|examinee|roll|matric"))
MEMBER = re.compile(_COLUMN.format("member|person|user|attendee|participant|teacher|employee"))
GROUP = re.compile(
    _COLUMN.format("exam|course|module|subject|class|section|paper|unit|event|session|group|item")
    + r"(?P<place>\d*)"
)


def read(text: str, notices: list[str], is_stu: bool = False) -> Graph:
    """`is_stu` says that the file is named as Toronto's data is, with a student on each line."""
    table = split_table(text, notices)
    if not table.rows:
        raise InputError("the file lists no memberships")
    if konect.PREAMBLE.match(text):
        return union_of_cliques(_by_member(table, 0, [1]))
    if marked := marked_rows(text):
        table = Table(marked, list(range(1, len(marked) + 1)), ":")
        return union_of_cliques(_by_member(table, 0, list(range(1, max(map(len, marked))))))
    if names := _take_names(table, notices, is_stu):
        member, groups = columns(names)
        _refuse_ticks(table)
        used = ", ".join(excerpt(names[column]) for column in groups)
        notices.append(f"the vertices are {used}, joined where they share {excerpt(names[member])}")
        if (widest := max(map(len, table.rows), default=0)) > len(names):
            if groups[-1] != len(names) - 1 or len(names) > 2:
                raise InputError(f"a line has {widest} fields, and the header {len(names)}")
            groups += range(len(names), widest)  # "student,exams" above lists
        return union_of_cliques(_by_member(table, member, groups))
    if _starts_with_member(table, is_stu):
        notices.append("the first column is the member, and the others are the vertices")
        return union_of_cliques(_by_member(table, 0, list(range(1, max(map(len, table.rows))))))
    return union_of_cliques([{*row} - {""} for row in table.rows])


def named_columns(names: Row) -> tuple[int, list[int]] | None:
    """The member's column and the vertices' columns, if the header calls them by such names."""
    plain = [plain_name(name) for name in names]
    members = [
        i for word in (STUDENT, MEMBER) for i, name in enumerate(plain) if word.fullmatch(name)
    ]
    groups = {i: match for i, name in enumerate(plain) if (match := GROUP.fullmatch(name))}
    if not members or not groups:
        return None
    member = next((i for i in members if not plain[i].endswith("name")), members[0])
    if numbered := [i for i, match in groups.items() if match["place"]]:
        return member, numbered
    kinds = {match[1] for match in groups.values()}
    exams = [i for i, match in groups.items() if match[1] == "exam" or "exam" not in kinds]
    return member, [next((i for i in exams[::-1] if not plain[i].endswith("name")), exams[-1])]


def columns(names: Row) -> tuple[int, list[int]]:
    """Unless the names say otherwise, the first column is the member and the last the vertex."""
    member, stem = int(not names[0] and len(names) > 2), plain_name(names[-1]).rstrip(digits)
    series = [
        i for i, name in enumerate(names) if re.fullmatch(rf"{stem}\d+", plain_name(name))
    ]  # as in choice1, choice2
    return named_columns(names) or (member, [i for i in series if i > member] or [len(names) - 1])


def _refuse_ticks(table: Table) -> None:
    cells = {cell.lower() for row in table.rows for cell in row[1:]}
    if max(map(len, table.rows), default=0) > 2 and cells <= {"", "0", "1", "x", "true", "false"}:
        raise InputError(
            "a table of ticks is not supported; write a row for each, below the header student,exam"
        )


def _take_names(table: Table, notices: list[str], is_stu: bool) -> Row | None:
    first = table.rows[0]
    if named_columns(first):
        kept = [i for i, row in enumerate(table.rows) if row != first]  # joined files repeat it
        table.line_numbers = [table.line_numbers[i] for i in kept]
        table.rows = [table.rows[i] for i in kept]
        return first
    if is_stu and table.delimiter == " ":
        return None
    said: list[str] = []
    below = table.copy()
    header = take_header(below, said)
    if header is None:
        notices += [notice.replace("an edge", "data") for notice in said if "header" in notice]
        return None
    table.rows, table.line_numbers = below.rows, below.line_numbers
    return header.names


def _starts_with_member(table: Table, is_stu: bool) -> bool:
    """Whether rows without a header start with their student, or hold only exams."""
    rows = table.rows
    firsts, others = {row[0] for row in rows}, set(chain.from_iterable(row[1:] for row in rows))
    widths, is_apart = set(map(len, rows)), firsts.isdisjoint(others)
    is_student = re.compile(r"(s|stu|student)[-_ ]?\d+", re.IGNORECASE).fullmatch
    may_have_attributes = len(widths) == 1 and max(widths) > 2 and len(firsts) < len(rows)
    # A student stands on one line only, while exams recur.
    are_students_own = len(firsts) == len(rows) and len(others) < sum(len(row) - 1 for row in rows)
    if all(map(is_student, firsts)) and others and not any(map(is_student, others)):
        if not may_have_attributes:
            return True
    elif is_stu or not others:
        return False
    elif widths == {2}:
        are_numbers = all(map(INTEGER.fullmatch, firsts | others))
        if any(row[0] == row[1] for row in rows) or (
            is_apart and (table.delimiter != " " or not are_numbers)
        ):
            return True
    elif not (is_apart and (may_have_attributes or are_students_own)):
        return False
    raise UndecidedError(
        "each line may start with a student, or hold only one student's exams; put a header such "
        "as student,exam above the first kind, and give the second the suffix .stu"
    )


def _by_member(table: Table, member: int, groups: list[int]) -> list[set[str]]:
    groups_of: dict[str, set[str]] = defaultdict(set)
    wanted = set(groups)
    for index, row in enumerate(table.rows):
        if len(row) <= member or not row[member]:
            raise table.error(index, "the member is missing; every row must name its own")
        groups_of[row[member]].update(x for i, x in enumerate(row) if x and i in wanted)
    cliques = list(groups_of.values())
    if len(groups) > 1 and (marks := MISSING.intersection(chain(*cliques))):
        raise InputError(f"{excerpt(min(marks))} looks like a missing value; leave its cells empty")
    lists = (x for x in chain(*cliques, groups_of) if re.search("[,;|]", x))
    if all(len(clique) < 2 for clique in cliques) and (listed := next(lists, None)):
        raise InputError(f"{excerpt(listed)} looks like a list; give each its own row or cell")
    return cliques
