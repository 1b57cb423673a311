"""An error's message is made of its fields."""

import pickle

import pytest

import antsim
from antsim import InputError


def test_the_message_joins_the_fields_that_are_given():
    assert str(InputError("Just text.")) == "Just text."
    assert (
        str(InputError("is empty", file="a.toml", advice="Fill it."))
        == "a.toml: is empty. Fill it."
    )
    assert str(InputError("is bad", file="a.toml", line=3, key="q")) == "a.toml: line 3, q: is bad"


def test_fields_and_message_survive_pickling():
    error = InputError("is bad", file="a.toml", line=3, key="q", advice="Mend it.")
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (InputError, str(error), vars(error))


def test_a_refused_result_has_its_file_problem_and_advice_apart(tmp_path):
    (path := tmp_path / "a. b.h5").write_text("text")
    with pytest.raises(InputError) as caught:
        antsim.load(path)
    assert (caught.value.file, caught.value.problem) == (path, "is not an HDF5 file")
    assert caught.value.advice.startswith("Give")


def test_a_refused_parameter_has_its_file_and_its_key_or_line(tmp_path):
    (path := tmp_path / "a.toml").write_text('[model]\nname = "tasep"\nq = -1\n')
    with pytest.raises(InputError) as caught:
        antsim.exact(path)
    assert (caught.value.file, caught.value.key, caught.value.value) == (str(path), "model.q", "-1")
    path.write_text("[model]\nname = tasep\n")
    with pytest.raises(InputError) as caught:
        antsim.exact(path)
    assert (caught.value.file, caught.value.line) == (str(path), 2)
