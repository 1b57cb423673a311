"""A word of the field gets advice, and only a misspelling gets a guess."""

import pytest
from running import command, parameters

from antsim.config import load_config
from antsim.errors import InputError


def refusal(overrides, **model):
    config = parameters({"name": "tasep"} | model, length=10, ants=5, time=1)
    with pytest.raises(InputError) as caught:
        load_config(config, overrides)
    return str(caught.value)


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("name=bus-route", "antsim init bus-route"),
        ("name=Bus Route Model", "antsim init bus-route"),
        ("lambda=0.1", "f for λ"),
        ("beta=0.5", "bus route is model.q"),
        ("model.beta=0.5", "q for β"),
        ("update=parallel", "chowdhury-parallel"),
        ("model.update=parallel", "chowdhury-parallel"),
        ("name=parallel-tasep", "q = Q"),
        ("observables=time_headway", "output.detectors"),
        ("series=travel-times", "output.detectors"),
        ("time_headway=true", "output.detectors"),
        ("hop_factor_5=0.5", "{500 = [0.2, 0.5]}"),
        ("lattice.hop_factors.5=0.5", "{500 = 0.2}"),
        ("boundary=periodic", '"ring", the default'),
        ("name=asep", "one direction only"),
        ("warmup=10", "run.burn_in"),
        ("observables=mean_headway", "Use headway, ant_gap"),
        ("temperature=1", "Check its spelling"),
    ],
)
def test_a_word_of_the_field_gets_no_false_guess(override, advice):
    message = refusal([override])
    assert advice in message and "Did you mean" not in message


def test_beta_in_the_model_is_not_sent_to_the_lattice():
    message = refusal([], beta=0.5)
    assert "q for β" in message and "lattice.exit" in message and "Move it" not in message


@pytest.mark.parametrize(
    ("override", "meant"),
    [("engine=passages", '"passage"'), ("replica=3", "run.replicas"), ("sede=1", "run.seed")],
)
def test_a_misspelling_still_gets_a_guess(override, meant):
    assert f"Did you mean {meant}?" in refusal([override])


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("exact --beta 0.5", "--set beta=VALUE"),
        ("run a.toml --time 100", "--set time=VALUE"),
        ("exact --update parallel", "chowdhury-parallel"),
        ("run a.toml --worker 2", "Did you mean"),
    ],
)
def test_an_option_that_is_a_parameter_or_a_word_of_the_field(words, advice):
    refused = command(*words.split())
    assert refused.exit_code == 2 and advice in refused.stderr
    assert ("Did you mean" in refused.stderr) == (advice == "Did you mean")
