import pytest
from running import parameters, simulate

import antsim


@pytest.fixture
def run(tmp_path):
    def run(model, output="a.h5", **keys):
        return simulate(tmp_path / output, parameters(model, **keys))

    return run


@pytest.fixture
def extend(tmp_path):
    """Extends what `run` made."""

    def extend(model, **keys):
        options = {"output": tmp_path / "a.h5", "workers": 1, "quiet": True}
        return antsim.run(parameters(model, **keys), extend=True, **options)

    return extend
