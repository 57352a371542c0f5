"""The manual's commands and code are run, page by page, in the order in which they stand."""

import importlib
import os
import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from docs.generate import generated
from rollerform.machine.loading import machine_from

from .support.machines import SLAB
from .support.tools import ROOT, run, tool

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|toml|c|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_a_page_works_as_shown(cli, page):
    names = {}
    for language, body in blocks(page):
        if file := re.match(r"(?:#|//) (\w+\.\w+)\n", body):
            Path(file[1]).write_text(body, "utf-8")
        elif language == "toml":
            machine_from(tomllib.loads(SLAB.read_text() + body), SLAB)
        elif language == "python":
            exec(body, names)
        else:
            for line in body.replace("\\\n", " ").splitlines():
                run_line(cli, line)


def run_line(cli, line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "cc" or "native" in arguments:
        tool("cc")
    if program == "rollerform":
        result = cli(*arguments, report=True)
        assert result.status == int(line.partition("# exits")[2] or 0), (line, result)
    elif program == "pytest":
        assert "2 passed" in run(
            sys.executable, "-m", "pytest", *arguments, env=os.environ | {"PYTEST_ADDOPTS": ""}
        )
    else:
        run(tool("sh"), "-c", line)


def test_the_generated_parts_are_current():
    assert [path.name for path, text in generated().items() if path.read_text("utf-8") != text] == [], (
        "run make docs"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("package", ["profile_gen", "firmware_export", "sim", "hil", "rollerform"])
def test_every_public_name_is_in_the_reference(package):
    page = (ROOT / "docs/python-api.md").read_text("utf-8")
    assert [
        name for name in importlib.import_module(package).__all__ if not re.search(rf"`{name}\b", page)
    ] == []
