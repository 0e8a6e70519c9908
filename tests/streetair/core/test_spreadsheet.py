import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetair.core.spreadsheet import as_text, from_text


@pytest.mark.parametrize("cell", ["=1+1", "+1", "-1", "@A", " =1", "\tA", "\rA"])
def test_what_a_spreadsheet_would_run_is_marked_as_text(cell):
    assert as_text(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["", "A-1", "'s-Hertogenbosch", "'"])
def test_other_text_is_left_alone(cell):
    assert as_text(cell) == from_text(cell) == cell


@given(st.text("'=- \tA", max_size=4))
def test_any_text_comes_back_unchanged(cell):
    assert from_text(as_text(cell)) == cell
