"""What the usual names of columns say. A table with other names may need `--columns`."""

import re
from collections.abc import Iterable

from eqexp.formats.tables.table import Row

END_WORDS = [
    pair.split("/")
    for pair in """source/target source/destination source/dest src/dst src/dest src/tgt from/to
    tail/head origin/destination start/end first/second left/right parent/child node/neighbor
    vertex/neighbor""".split()  # noqa: SIM905
]
END_LETTERS = ("12", "01", "ab", "uv", "ij", "xy")
_MEMBERS = "student|stu|pupil|candidate|learner|examinee|roll|matric|attendee|participant"
_PEOPLE = "member|person|user|teacher|employee"
_GROUPS = "exam|course|module|subject|class|section|paper|unit|event|session|group|item"
_TAIL = "(?:e?s)?(?:id|no|nr|num|number|code|name)?"
MEMBER = re.compile(f"({_MEMBERS}|{_PEOPLE}){_TAIL}")
GROUP = re.compile(f"({_GROUPS}){_TAIL}")
USUAL = re.compile(
    f"(other)?({_MEMBERS}|{_PEOPLE}|{_GROUPS}|node|vertex|source|task|job|name|id|nr|number|label|neighbou?r"
    "|conflict|clash|friend|lecture|manager|supervisor|worker|colleague|team|opponent|player|rival"
    f"|partner)(e?s)?(with)?{_TAIL}|home|away|(not|cannot|cant|must|incompatible)[a-z]*with"
)
INDEX = re.compile("|id|index|no|nr|row|edge|edgeid")
WEIGHT = re.compile(
    ".*(weight|cost|count|value|distance|length|score|rating|mark|grade|time|date|year).*"
)
CLASH_COUNT = re.compile(".*(shared|common|overlap|clash|conflict|student|count|freq).*")
KIND = re.compile(".*(type|kind|category|relation|rule|layer|status|sign)")
ATTRIBUTE = re.compile(
    "(node|vertex|exam|course)?(label|name|title|x|lat|lon|colou?r|group|class|community|cluster"
    "|type|size|weight|degree|value|count|duration|age|students|enrol+ments?|period|slot|timeslot)"
)


def plain_name(name: str) -> str:
    """Return a column's name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.lower())


def usual_names(row: Row) -> int:
    """Count the cells that are usual names for a column of labels."""
    return sum(bool(USUAL.fullmatch(plain_name(cell))) for cell in row)


def named_ends(names: Row) -> tuple[int, int] | None:
    """Return the columns called source and target, from_id and to_id, or the like."""
    plain = list(map(plain_name, names[:100]))
    for column, name in enumerate(plain):
        for one, other in END_WORDS:
            if one in name and (partner := name.replace(one, other, 1)) in plain:
                return column, plain.index(partner)
    return None


def lettered_ends(names: Row) -> tuple[int, int] | None:
    """Return two adjacent columns called exam1 and exam2, u and v, or the like."""
    plain = list(map(plain_name, names[:100]))
    for column, (left, right) in enumerate(zip(plain, plain[1:], strict=False)):  # noqa: RUF007
        if left[:-1] == right[:-1] and not left.isdigit():
            if left[-1:] + right[-1:] in END_LETTERS:
                return column, column + 1
            if right[-1:] + left[-1:] in END_LETTERS:
                return column + 1, column
    return None


def end_columns(names: Row) -> tuple[int, int] | None:
    """Return the columns that the header calls the two ends of an edge, in either way."""
    return named_ends(names) or lettered_ends(names)


def vertex_heading(names: Row, columns: Iterable[int]) -> str | None:
    """Return what the headings of these columns call a vertex, or None.

    >>> vertex_heading(("student", "Exam"), [1]), vertex_heading(("exam_1", "exam_2"), [0, 1])
    ('Exam', 'exam')
    >>> vertex_heading(("source", "target"), [0, 1])
    """
    headings = [" ".join(names[i].split()) for i in columns if i < len(names)]
    if len(headings) < 2 or re.search("(?i)with|conflict|clash|avoid|neighbo", headings[1]):
        return next(iter(headings), None) or None
    first, *others = (
        re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])[A-Z]$", "", x)) for x in headings
    )
    shared = [x for x in first if all(x.lower() in map(str.lower, words) for words in others)]
    return " ".join(shared) if len("".join(shared)) > 2 else None


def series(names: Row) -> list[int]:
    """Return the columns called choice1, choice2, choice3, or the like."""
    stems = [
        match and match[1] for match in (re.fullmatch(r"(\D+)\d+", plain_name(x)) for x in names)
    ]
    return [column for column, stem in enumerate(stems) if stem and stems.count(stem) > 1]


def named_column(names: Row, pattern: re.Pattern[str]) -> int | None:
    """Return the column of MEMBER or GROUP, unless the names are those of different things.

    An id is preferred to a name, a student to a teacher, and an exam to its course.
    """
    matches = {i: x for i, name in enumerate(names) if (x := pattern.fullmatch(plain_name(name)))}
    matches = {i: x for i, x in matches.items() if re.match(f"{_MEMBERS}|exam", x[1])} or matches
    if len({match[1] for match in matches.values()}) != 1:
        return None
    return min(matches, key=lambda column: matches[column][0].endswith("name"))
