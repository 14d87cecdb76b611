"""What the user says of a table is obeyed, and what is guessed names its option."""

import pandas as pd
import pytest

import eqexp
from eqexp.errors import InputError
from eqexp.reading.read import parse
from tests.graphs.advice import advice_in, typed
from tests.graphs.dialects import spelled, workbook

RULES = "a,b,rule,n\nx,y,apart,1\ny,z,near,0\nz,w,far,2\n"
MEMBERS = "--input-format memberships "


def read_with(content, flags):
    return parse(content.encode(), "table.txt", typed(flags))


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        ("source,target\na,b\n", "--no-header", "a-b source-target"),
        ("x,y\ny,z\n", "--header", "y-z"),
        ("3 2\n1 2\n2 4\n", "--no-header", "1-2 2-3 2-4"),
        ("Clashes\n1,2\n", "--skip-rows 0", "1-2 Clashes"),
        ('a "title\n\np edge 9 9\n1,2\n', "--skip-rows 3", "1-2"),
        ("junk\np edge 2 1\ne 1 2\n", "--skip-rows 1", "1-2"),
        ("a;b,c;d\n", "--delimiter ,", "a;b-c;d"),
        ("1::2::8\n2::3::9\n", "--delimiter ::", "1-2 2-3"),
        ("a b\tc d\n", "--delimiter tab", "a b-c d"),
        ("n,x,y\n1,a,b\n", "--columns Y,x", "a-b"),
        ("1,a,b\n1,b,c\n", "--columns 2,3", "a-b b-c"),
        (",,\n,p,q\n,q,r\n", "--columns 2,3", "p-q q-r"),
        ("k,2019,2020\n1,a,b\n", "--columns 2019,2020 --header", "a-b"),
        ('"a,1",b\nx,y\n', """--columns '"a,1",b'""", "x-y"),
        ("#,x,y\n1,a,b\n", "--columns x,y", "a-b"),
        ("# Graph\n# From\tTo\n1\t2\n", "--columns From,To", "1-2"),
        ("from,to\na,b;c\nd,\n", "--split ';'", "a-b a-c d"),
        (RULES, "--where rule=apart --where rule=far", "w-z x-y"),
        (RULES, "--where n!=0 --where rule!=far", "x-y"),
        ("x,y,1\ny,z,0\n", "--where 3=1", "x-y"),
        ("id,who\n1,a;b\n2,b;c\n", MEMBERS + "--columns who --split ';'", "a-b b-c"),
        ("1 2\n1 3\n2 3\n", MEMBERS + "--columns 1-", "1-2 1-3 2-3"),
        ("1 2\n1 3\n2 3\n", MEMBERS + "--columns 1,2", "2-3"),
        ("1\t2 3\n2\t3 4\n", MEMBERS + "--split ' '", "2-3 3-4"),
        ('s,e\nann,"a\nb"\n', MEMBERS + "--header --split newline", "a-b"),
        ("exam,who\na,p;q\nb,q\nc,\n", MEMBERS + "--columns who,exam --split ';'", "a-b c"),
        ("s,e\np,\"['a, 1' 'b']\"\nq,{'c'}\nr,[]\n", MEMBERS + "--header", "a, 1-b c"),
        ("name,mail,a,b,c\np,p@,1,1,0\nq,q@,0,0,0\n", MEMBERS, "a-b c"),
        ("a,b,c,who\nY,Y,N,p\nN,N,Y,q\n", MEMBERS, "a-b c"),
        ('at,to go\n1 May,"a, b"\n2 May,c\n', MEMBERS + "--header --split ,", "a-b c"),
        ("p,\ta\np,\tb\n", MEMBERS + "--columns 1,2", "a-b"),
        (",a,b,c\na,N,Y,N\nb,Y,N,N\nc,N,N,N\n", "", "a-b c"),
        ("who,n,a,b\np,1,yes,yes\n", MEMBERS + "--columns who,a,b", "a-b"),
        (
            "k,v,ns\n1,a,b c\n2,b,c\n",
            "--input-format adjacency --columns v,ns --split ' '",
            "a-b a-c b-c",
        ),
        ("0,1,2\n1,0,1\n2,1,0\n", "--input-format matrix --header", "1-2"),
        ("id,name,a,b\n7,a,0,1\n8,b,1,0\n", "--input-format matrix --columns name,3-", "a-b"),
    ],
)
def test_an_option_is_obeyed(content, flags, expected):
    assert spelled(read_with(content, flags).graph) == expected


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (RULES, "--columns a,c", "no column is called 'c': 'a', 'b', 'rule', 'n'"),
        (RULES, "--columns 1,9", "no column 9"),
        (RULES, "--columns 0,1", "no column 0"),
        (RULES, "--columns a,1", "twice"),
        (RULES, "--columns a,b --no-header", "needs a header"),
        ("a,a,b\n1,2,3\n", "--columns a,b", "several columns"),
        (RULES, "--where rule=away", "lacks 'away'.* among 'apart', 'far', 'near'"),
        (RULES + "w,x,Apart,1\n", "--where rule=apart", "also holds 'Apart'"),
        (RULES, "--where rule", "COLUMN=VALUE"),
        (RULES, "--skip-rows 9", "nothing is left"),
        (RULES, "--skip-rows=-1", "a number of lines"),
        (RULES, "--delimiter ''", "must be a mark"),
        (RULES, "--sheet One", "--sheet One does not apply"),
        ("p edge 2 1\ne 1 2\n", "--header", "--header does not apply to the format dimacs"),
        ("% bip unweighted\n1 1\n", "--columns 2,1", "does not apply to KONECT"),
        ("0 1\n1 0\n", "--input-format matrix --split ';'", "does not apply to a matrix"),
    ],
)
def test_an_option_that_cannot_be_obeyed_is_refused(content, flags, cause):
    with pytest.raises(InputError, match=cause):
        read_with(content, flags)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("Land,Nachbar\nOst,Nord\nNord,West\n", "--header"),
        ("exam,clash\n1,2\n2,3\n", "--no-header"),
        ("4 1\n0 1\n", "--no-header"),
        ("Clashes\n1,2\n", "--skip-rows 0"),
        ("Clashes\nann,bob\nbob,cy\n", "--skip-rows"),
        ("a;b,c\nc;b,a\n", "--delimiter"),
        ("1 2 7\n2 3 8\n", "--columns"),
        (RULES.replace("far", "near"), "--where rule=apart"),
        ("a: b, c\nb: c\nc:\n", "--split"),
        ("a: b, c\nb: c\nc:\n", "--input-format"),
        ("1001,CS1\n1001,MA1\n1002,CS1\n", "bipartite by construction"),
        ("1001,CS1\n1001,MA1\n1002,CS1\n", "--input-format memberships --columns 1,2"),
    ],
)
def test_a_guess_names_the_option_that_overrules_it(content, option):
    assert option in " ".join(read_with(content, "").notices)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("exam_a,exam_b,shared\nAlg,Law,3\nLaw,Bio,0\n", "Alg-Law"),
        ("Exam,Conflicts\nAlg,Law;Bio\nLaw,Art\nLaw,Geo\n", "Alg-Bio Alg-Law Art-Law Geo-Law"),
        ("conflict_id,employee,manager\n1,a,b\n2,b,c\n3,c,a\n", "a-b a-c b-c"),
        ("name,choice1,choice2,choice3\nann,1,2,3\nbob,2,3,4\n", "1-2 1-3 2-3 2-4 3-4"),
        ("a\tpp\tb\nb\tpp\tc\nc\tpp\td\n", "a-b b-c c-d"),
        ("name,exams\np,art,law\nq,law,zoo,bio\n", "art-law bio-law bio-zoo law-zoo"),
        ("0,1,2\n1,1,3\n2,1,4\n3,2,4\n", "1-2 1-3 1-4 2-4"),
        (
            "0001 0002 0003\n0002 0004 0007\n",
            "0001-0002 0001-0003 0002-0003 0002-0004 0002-0007 0004-0007",
        ),
        ("Ann: Art, Law\nBob: Law, Zoo\n", "Art-Law Law-Zoo"),
        ("ann,art,law\nbob,law\ncy,law,zoo\n", "art-law law-zoo"),
        (",art,law,zoo\nann,1,0,1\nbob,0,1,1\n", "art-zoo law-zoo"),
        ("nr;kurse\n1;a, b\n2;b, c, d\n3;a\n4;c, d\n", "a-b b-c b-d c-d"),
        ("6 2\n1 4\n3 5\n", "1-4 3-5 2 6"),
    ],
)
def test_a_refusals_advice_leads_to_the_graph(content, expected):
    with pytest.raises(InputError) as caught:
        read_with(content, "")
    assert expected in [
        spelled(parse(content.encode(), "t", x).graph) for x in advice_in(caught.value)
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('name,code,borders\nAa,A,"B,C"\nBe,B,"A,C"\nCe,C,A\nDe,D,\n', "A-B A-C B-C D"),
        ("id,pick1,pick2,pick3\np,a,b,c\nq,b,c,d\nr,c,d,b\n", "a-b a-c b-c b-d c-d"),
        ("id,who,takes,year\n1,p,a|b,1\n2,q,b|c,2\n3,r,c,3\n", "a-b b-c"),
        (
            '[{"name": "a", "size": 7, "uses": ["b", "c"]},'
            '{"name": "b", "size": 8, "uses": ["c"]}, {"name": "c", "size": 9, "uses": []}]',
            "a-b a-c b-c",
        ),
    ],
)
def test_the_likeliest_advice_comes_first(content, expected):
    with pytest.raises(InputError) as caught:
        read_with(content, "")
    assert spelled(parse(content.encode(), "t", advice_in(caught.value)[0]).graph) == expected


@pytest.mark.parametrize(
    ("content", "flags", "notice"),
    [
        ("who,a,b,c,d\np,1,?,1,0\nq,0,1,1,1\n", MEMBERS, "left out 'b'"),
        ("who,a,b,c\np,ja,ja,nein\n", MEMBERS + "--columns who,2-", "write 1 and 0"),
        ("0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", "", "--no-header"),
    ],
)
def test_a_doubt_about_ticks_is_told(content, flags, notice):
    assert notice in " ".join(read_with(content, flags).notices)


@pytest.mark.parametrize("rows", ["NULL,a\nNULL,b\n", "p,a\np,#REF!\nq,#REF!\n"])
def test_a_missing_value_among_memberships_is_told(rows):
    assert "means no value" in " ".join(read_with("student,exam\n" + rows, MEMBERS).notices)


def test_columns_of_choices_are_offered_as_memberships_after_any_others():
    form = "name,mail,1st,2nd,3rd\np,p@,a,b,c\nq,q@,b,c,a\nr,r@,c,d,b\ns,s@,d,b,c\n"
    assert "use --header" in " ".join(read_with(form, "").notices)
    notices = " ".join(read_with(form, "--header").notices)
    advice = notices.partition("also use ")[2].partition(" or ")[0]
    assert spelled(read_with(form, advice).graph) == "a-b a-c b-c b-d c-d"


def test_a_spreadsheets_error_is_no_end_of_an_edge():
    with pytest.raises(InputError, match="'#DIV/0!' may be a missing value"):
        parse(workbook(Sheet=[["source", "target"], [1, 2], ["#DIV/0!", 3]]), "t.xlsx")


def test_a_data_frame_is_a_table():
    frame = pd.DataFrame({"n": [1, 2, 3], "who": ["p", "p", "q"], "exam": [7.0, 8.0, None]})
    read = eqexp.read_graph
    assert spelled(read(frame, format="memberships", columns=["who", "exam"])) == "7-8"
    assert spelled(read(frame, columns=[1, 3], where={"who": "p"})) == "1-7 2-8"
    lists = pd.DataFrame({"exams": [["a", "b, c"], ["d"]]}, index=["p", "q"])
    assert spelled(read(lists, format="memberships")) == "a-b, c d"
    assert spelled(read(pd.crosstab(frame.who, frame.n), format="memberships")) == "1-2 3"
    assert spelled(read(pd.DataFrame([[0, 1], [1, 0]], [*"ab"], [*"ab"]))) == "a-b"
    assert spelled(read(pd.DataFrame([(5, 6), (6, 7), (7, 8)]))) == "5-6 6-7 7-8"
    with pytest.raises(InputError, match="does not apply to a DataFrame"):
        read(frame, delimiter=";")
    with pytest.raises(InputError, match="did you mean columns"):
        read(frame, colums=[1, 2])
