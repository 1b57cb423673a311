import pytest
from running import parameters, simulate


@pytest.fixture
def run(tmp_path):
    def run(model, output="a.h5", **keys):
        return simulate(tmp_path / output, parameters(model, **keys))

    return run
