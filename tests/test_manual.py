"""Run what the manual shows, page by page, in an empty folder."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from running import command

from antsim.config import load_config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_line(line):
    words = shlex.split(line, comments=True)
    assert words[0] == "antsim"
    ran = command(*words[1 : words.index(">") if ">" in words else None])
    assert ran.exit_code == 0, f"{line}\n{ran.stderr}"


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_snippets_work(page, tmp_path, monkeypatch):
    """Other `bash` blocks install things or need a cluster; `.ci/run` covers them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                run_line(line)
        elif language == "python":
            exec(text, {})
        elif language in ("toml", "yaml"):
            Path(f"snippet.{language}").write_text(text)
            load_config(f"snippet.{language}", need_run=False)
        elif text.startswith("#!"):
            subprocess.run(["bash", "-c", text], check=True, capture_output=True)
        else:
            assert language in ("bash", "text")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
