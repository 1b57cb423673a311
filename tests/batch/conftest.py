import pytest
from running import LAUNCHED


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    while LAUNCHED:  # a failed test must not leave an endless run behind
        process = LAUNCHED.pop()
        process.kill()
        process.wait()
