import pytest

from eqexp.errors import InputError
from eqexp.formats.dates import read_date, read_past_date


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-25", "2024/3/25", "25/03/2024", "3/25/2024", "3/25/24", "25.03.2024"),
        *("25.3.24", "25 March 2024", "Mar 25, 2024", "25-Mar-24", "2024-03-25 00:00:00"),
        *("2024-03-25T09:30:00+01:00", "3/25/2024 9:30 AM"),
    ],
)
def test_a_date_with_one_reading_is_read(text):
    assert read_date(text) == "2024-03-25"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2024", "2024-01-02 or 2024-02-01"),
        ("01-02-2024", "2024-01-02 or 2024-02-01"),
        ("11/12/13", "2011-12-13 or 2013-11-12 or 2013-12-11"),
        ("2024-02-30", "no date"),
        ("45376", "no date"),
        ("", "no date"),
        ("2999-01-01", "in the future"),
    ],
)
def test_any_other_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_past_date(text)
