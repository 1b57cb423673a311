"""Run what the manual shows, page by page, in an empty folder."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest
from running import command

from antsim.cli.main import cli
from antsim.config import load_config

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
LINK = r"\]\((?!https:)([^)#]*)#?([^)]*)\)"
SLOW_FOLDERS = ("guides", "gallery")
# The gallery shows its examples at full size. Here, these keys are added to each of their runs.
SCALED_DOWN = {
    "bottleneck.toml": "replicas=4 burn_in=100 time=200",
    "coarsening.toml": "length=500 replicas=2 trajectories=2 time=1e3 sample_times=1:1e3:13:log",
    "fan.toml": "replicas=4",
    "kpz.toml": "length=256 replicas=8 time=400 lags=50,100,150",
    "open-solvable.toml": "length=10 time=99 burn_in=9 entry_density=0:1:2 exit_density=0:1:2",
    "open-tasep.toml": "length=20 replicas=8 burn_in=200 time=100",
    "slow-bond.toml": "hop_factors={100=[0.5,1]} density=0.5 precision=3e-2",
    "stationary-2002.toml": "length=160 f=0.004 density=0.35",
    "tasep.toml": "length=100 precision=3e-2",
    "time-headways.toml": "replicas=2 burn_in=100 time=4e3",
}


def page_name(page):
    return str(page.relative_to(ROOT))


def shell_lines(text):
    return text.replace("\\\n", "").splitlines()


def run_line(line, scaled_down):
    program, *words = shlex.split(line, comments=True)
    assert program == "antsim"
    if ">" in words:
        words = words[: words.index(">")]
    if scaled_down and words[0] in ("run", "lifetimes"):
        words += [f"--set={change}" for change in SCALED_DOWN[words[1]].split()]
    ran = command(*words)
    assert ran.exit_code == 0, f"{line}\n{ran.stderr}"


def parse_line(line):
    """Check the options of an antsim command that a launcher such as mpiexec would start."""
    words = shlex.split(line, comments=True)
    if "antsim" in words:
        name, *arguments = words[words.index("antsim") + 1 :]
        cli.get_command(click.Context(cli), name).make_context(name, arguments)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=pytest.mark.verify if page.parent.name in SLOW_FOLDERS else ())
        for page in PAGES
    ],
    ids=page_name,
)
def test_commands_and_snippets_work(page, tmp_path, monkeypatch):
    """`bash` blocks that are no script install things or need MPI; `.ci/run` does both."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "sh":
            for line in shell_lines(text):
                run_line(line, scaled_down=page.parent.name == "gallery")
        elif language == "python":
            exec(text, {})
        elif language in ("toml", "yaml"):
            Path(f"snippet.{language}").write_text(text)
            load_config(f"snippet.{language}", need_run=False)
        elif text.startswith("#!"):
            subprocess.run(["bash", "-c", text], check=True, capture_output=True)
        elif language == "bash":
            assert not text.startswith("antsim"), "mark the block as sh, so that it is run"
            for line in shell_lines(text):
                parse_line(line)
        else:
            assert language == "text"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(LINK, page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    linked = {ROOT / file for file, _ in re.findall(LINK, README.read_text())}
    assert set(PAGES) - linked == {README}


def test_pages_that_the_code_names_exist():
    sources = [path for top in ("src", "paper", "tests") for path in (ROOT / top).rglob("*.py")]
    text = "".join(path.read_text("utf-8") for path in sources)
    named = set(re.findall(r"docs/[\w/-]+\.md", text))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_reference_of_commands_is_current():
    script = runpy.run_path(str(ROOT / "docs/write_commands.py"))
    stored = script["PAGE"].read_text("utf-8")
    assert stored == script["current_page"](), "run: python docs/write_commands.py"
