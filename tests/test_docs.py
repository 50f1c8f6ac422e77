"""The docs are true: their commands run, their links lead somewhere, their tables are current."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from docs.update_reference import fresh_pages
from gatherflow.app.cli.demo import copy_examples
from tests.support import ROOT, SCRIPTS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=name)
def test_commands_run(page, tmp_path):
    """A page's `sh` blocks run in order, as in a checkout; `console` blocks are not run."""
    copy_examples(tmp_path / "flows")
    script = blocks(page, "sh")
    script += [shlex.join([sys.executable, "-c", code]) for code in blocks(page, "python")]
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "\n".join(script)],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr.decode()


def test_links_lead_somewhere_and_every_picture_is_used():
    targets = set()
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
        for link in re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose):
            assert (page.parent / link).exists(), f"{name(page)}: {link}"
            targets.add((page.parent / link).resolve())
    assert {*PAGES[1:], *(ROOT / "docs" / "images").iterdir()} - targets == set()


def test_reference_tables_match_the_declarations():
    stale = [name(page) for page, text in fresh_pages() if page.read_text("utf-8") != text]
    assert not stale, "run make docs"
