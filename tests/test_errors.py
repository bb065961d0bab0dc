"""An error keeps its subject apart from its cause."""

import pickle
from pathlib import Path

from diodekern._errors import about, quietly, subject_of, warn, without_subject


def test_the_fields_survive_a_pickle_and_the_type_is_plain():
    error = pickle.loads(pickle.dumps(about(Path("a: b.csv"), "it is empty", ValueError)))
    assert type(error) is ValueError
    assert (str(error), subject_of(error)) == ("a: b.csv: it is empty", "a: b.csv")
    assert without_subject(error, Path("a: b.csv")) == "it is empty"
    assert without_subject(error, "a") == str(error)


def test_a_message_that_only_starts_like_its_subject_stays_whole():
    with quietly() as kept:
        warn("D1: is a name")
        warn("BV is low", "D1")
    assert [without_subject(each, "D1") for each in kept] == ["D1: is a name", "BV is low"]
