"""`antsim init` and the examples that it hands out."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from antsim.cli.main import cli
from antsim.config import load_config

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
NAMES = sorted(path.stem for path in CONFIGS.glob("*.toml"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(*arguments):
    return CliRunner().invoke(cli, ["init", *arguments], catch_exceptions=False)


def test_every_example_is_listed_with_its_first_comment():
    listed = dict(line.split(maxsplit=1) for line in init().stdout.splitlines())
    assert sorted(listed) == NAMES
    for name, description in listed.items():
        assert (CONFIGS / f"{name}.toml").read_text("utf-8").startswith(f"# {description}\n")


@pytest.mark.parametrize("name", NAMES)
def test_every_example_is_written_out_and_valid(name):
    assert init(name).exit_code == 0
    assert Path(f"{name}.toml").read_bytes() == (CONFIGS / f"{name}.toml").read_bytes()
    assert load_config(f"{name}.toml").job.points


def test_a_file_is_replaced_only_on_request():
    mine = Path("mine.toml")
    mine.write_text("precious")
    assert (init("demo", "-o", "mine.toml").exit_code, mine.read_text()) == (2, "precious")
    assert init("Demo.toml", "-o", "mine.toml", "--overwrite").exit_code == 0
    assert mine.read_bytes() == (CONFIGS / "demo.toml").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "fragment"),
    [
        (["dmo"], 'Did you mean "demo"?'),
        (["-o", "a.toml"], "name an example"),
        (["demo", "-o", "a.yaml"], "TOML"),
    ],
)
def test_refusals(arguments, fragment):
    result = init(*arguments)
    assert (result.exit_code, list(Path().iterdir())) == (2, [])
    assert fragment in result.stderr
