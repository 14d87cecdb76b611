"""What the usual names of columns say. A table with other names needs `--columns`."""

import re

from eqexp.reading.tables.table import Row

END_WORDS = [
    pair.split("/")
    for pair in """source/target source/destination source/dest src/dst src/dest src/tgt from/to
    tail/head head/tail origin/destination start/end first/second left/right parent/child
    node/neighbor vertex/neighbor""".split()  # noqa: SIM905
]
END_LETTERS = ("12", "01", "ab", "uv", "ij", "xy")
ROW_NAMES = ("", "id", "index", "no", "nr", "row", "edge", "edgeid")
WEIGHT_NAMES = ("weight", "cost", "count", "value", "distance", "length")
USUAL = re.compile(
    "(other)?(node|vertex|task|job|exam|course|item|person|name|id|label|neighbou?r|conflict|clash"
    "|student|member|user|friend|group|module|subject|class|lecture|event|session|paper"
    "|employee|manager|supervisor|worker|colleague|teacher|team|opponent|player|rival|partner)"
    "(e?s)?(with)?(id|name)?|home|away|(not|cannot|cant|must|incompatible)[a-z]*with"
)
_COLUMN = "({})(e?s)?(id|no|nr|num|number|code|name)?"
STUDENT = re.compile(_COLUMN.format("student|stu|pupil|candidate|learner|examinee|roll|matric"))
MEMBER = re.compile(_COLUMN.format("member|person|user|attendee|participant|teacher|employee"))
GROUP = re.compile(
    _COLUMN.format("exam|course|module|subject|class|section|paper|unit|event|session|group|item")
    + r"(?P<place>\d*)"
)
CLASH_COUNT = re.compile(
    "(n|num|numberof|is|has)?(shared|common|overlap|clash|conflict|student|count)"
    "(e?s)?(students|incommon|count)?"
)
NODE_KEY = re.compile("(node|vertex|exam|course)?(id|code|name|label)?")
NODE_ATTRIBUTE = re.compile(
    "id|(node|vertex|exam|course)?(label|name|title|x|lat|latitude|lon|lng|longitude|colou?r|group"
    "|class|community|cluster|type|size|weight|degree|value|count|duration|age|students"
    "|enrol+ments?|period|slot|timeslot|category|gender|firstname|email|city|country|description)"
)


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def named_ends(row: Row) -> tuple[int, int] | None:
    """Columns such as source and target, or from_id and to_id."""
    names = [plain_name(name) for name in row]
    for tail, head in END_WORDS:
        for column, name in enumerate(names):
            if tail in name and (partner := name.replace(tail, head, 1)) in names:
                return column, names.index(partner)
    return None


def lettered_ends(row: Row, body: list[Row]) -> tuple[int, int] | None:
    """Columns such as exam1 and exam2, or u and v, unless the labels go on in that style."""
    names = [plain_name(name) for name in row]
    for column in range(len(row) - 1):
        left, right = names[column : column + 2]
        stem = left[:-1]
        if stem == right[:-1] and left[-1:] + right[-1:] in END_LETTERS and not left.isdigit():
            in_style = re.compile(stem + (r"(\d+|[a-z])" if stem else "[a-z]")).fullmatch
            labels = (label for other in body[:1000] for label in other[column : column + 2])
            if body and not any(in_style(plain_name(label)) for label in labels):
                return column, column + 1
    return None


def member_columns(names: Row) -> list[int]:
    """The member's column and then the vertices', if they have names such as student and exam."""
    plain = [plain_name(name) for name in names]
    members = [i for word in (STUDENT, MEMBER) for i, x in enumerate(plain) if word.fullmatch(x)]
    groups = {i: match for i, name in enumerate(plain) if (match := GROUP.fullmatch(name))}
    if not members or not groups:
        return []
    member = next((i for i in members if not plain[i].endswith("name")), members[0])
    if numbered := [i for i, match in groups.items() if match["place"]]:
        return [member, *numbered]
    kinds = {match[1] for match in groups.values()}
    exams = [i for i, match in groups.items() if match[1] == "exam" or "exam" not in kinds]
    return [member, next((i for i in exams[::-1] if not plain[i].endswith("name")), exams[-1])]
