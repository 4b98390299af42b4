import pytest

from evosearch.errors import InputError
from evosearch.signals.files.patterns import match_pattern


@pytest.mark.parametrize(
    ("name", "pattern", "fields"),
    [
        ("SC4121E0", "SC4{subject:2}{session}E0", ("12", "1", "")),
        ("SC4121E0", "SC4{subject}{session:1}E0", ("12", "1", "")),
        ("SC4121E0", "SC4{subject:2}{session:1}*", ("12", "1", "")),
        ("A12T", "A{subject}{session}", ("12", "T", "")),
        ("A12", "A{subject}{session}", ("1", "2", "")),
        ("fist12", "{label}{session}", ("", "12", "fist")),
        ("fist12", "{label}*", ("", "", "fist")),
        ("hand_open_3_12", "{label}_{number}_{number}", ("", "", "hand_open")),
    ],
)
def test_fields_that_touch_divide_by_width_or_where_digits_meet_letters(
    tmp_path, name, pattern, fields
):
    (tmp_path / f"{name}.edf").touch()
    (found,) = match_pattern(pattern + ".edf", tmp_path)
    assert (found.subject, found.session, found.label) == fields


@pytest.mark.parametrize("name", ["121", "S01T"])
def test_fields_that_touch_are_refused_where_nothing_divides_them(tmp_path, name):
    (tmp_path / f"{name}.edf").touch()
    with pytest.raises(InputError, match=r"its width in characters, as in \{subject:2\}"):
        match_pattern("{subject}{session}.edf", tmp_path)
