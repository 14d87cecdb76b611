import pytest

import eqexp
from eqexp.errors import InputError
from tests.graphs.dialects import spelled


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("exam_a,exam_b,shared\nAlg,Law,3\nLaw,Bio,0\n", "may be no edges"),
        ("source,target,Clash?\nAlg,Law,TRUE\nLaw,Bio,FALSE\n", "may be no edges"),
        ("Var1,Var2,Freq\na,b,2\na,c,0\na,d,1\nb,c,0\nb,d,4\nc,d,0\n", "may be no edges"),
        (" a | b \n---+---\n 1 | 2\n 2 | 3\n(2 rows)\n", "printed table"),
        ("source target\n------ ------\n1 2\n2 3\n", "printed table"),
        ("source,target\na,b\nb,c\nd,NA\ne,NA\n", "'NA' may be a missing value"),
        ("1\t2\n2\t3\n4\t\\N\n", "missing value"),
        ("source,target\n1,2\n2,3\n4,NULL\n", "missing value"),
        ("source,target,n\na,b,2\nb,c,3\nTotal,,5\n", "may be a sum"),
        ("conflict_id,employee,manager\n1,a,b\n2,b,c\n3,c,a\n", "'manager' may hold vertices"),
        ("name,choice1,choice2,choice3\nann,1,2,3\nbob,2,3,4\n", "'choice3' may hold vertices"),
        ("Exam,Clash 1,Clash 2\nAlg,Law,Bio\nLaw,Art,Geo\n", "'Exam' may hold vertices"),
        ("Exam,Conflicts\nAlg,Law;Bio\nLaw,Art\nLaw,Geo\n", "--split ';'"),
        ("Exam,Conflicts\nAlg,Law\nLaw,none\nBio,none\n", "missing value"),
    ],
)
def test_what_an_export_adds_is_refused_unless_the_format_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
    assert read(content, format="edges").m >= 2


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("source,target\nZA,NA\nBW,NA\n", "BW-NA NA-ZA"),
        ("source,target\nand,null\nnull,void\n", "and-null null-void"),
        ("source,target,weight\na,b,0\nb,c,2\n", "a-b b-c"),
        ("source,target,shared\na,a,0\na,b,1\nb,c,2\n", "a-b b-c"),
        ("team1,team2,winner\nAZ,PSV,AZ\nPSV,NEC,NEC\n", "AZ-PSV NEC-PSV"),
        ("Employee,Cannot work with\nAnn,Bob\nBob,Cy\n", "Ann-Bob Bob-Cy"),
        ("employee,manager\nann,bob\ncat,bob\n", "ann-bob bob-cat"),
        ("employee,manager\nmanager,owner\n", "employee-manager manager-owner"),
    ],
)
def test_labels_and_weights_that_only_resemble_those_are_read(read, content, expected):
    assert spelled(read(content)) == expected


def test_python_users_hear_that_a_table_may_hold_memberships(tmp_path, caplog):
    path = tmp_path / "100%.csv"
    path.write_text("matricula,asignatura\n1001,CS1\n1001,MA1\n1002,CS1\n")
    assert eqexp.read_graph(path).m == 3
    assert "use --input-format memberships" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("student,exam1,exam2\nann,Alg,Law\nbob,Law,NA\n", "missing value"),
        ("exam,students\nAlg,ann;bob\nLaw,ann;cy\n", "looks like a list"),
    ],
)
def test_memberships_in_another_layout_are_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, format="memberships")


@pytest.mark.parametrize(
    "content",
    [
        "name,choice1,choice2\nann,Alg,Law\nbob,Law,Bio\n",
        "student,exam\nann,Alg\nann,Law\nstudent,exam\nbob,Law\nbob,Bio\n",
    ],
)
def test_memberships_take_a_series_of_columns_and_a_repeated_header(read, content):
    assert spelled(read(content, format="memberships")) == "Alg-Law Bio-Law"


@pytest.mark.parametrize("mark", ",;|")
def test_a_list_in_a_cell_is_split_though_some_neighbors_have_no_line(read, mark):
    content = f'Exam,Conflicts\nAlg,"Law{mark}Bio"\nLaw,Art\n'
    assert spelled(read(content, format="adjacency")) == "Alg-Bio Alg-Law Art-Law"
