"""Outside tools. A missing one skips its tests on a user's machine, and fails them in CI."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def tool(*names):
    """The path of the first of these programs that is there."""
    return next(filter(None, map(shutil.which, names)), None) or missing(names[0])


def run(*command, **options):
    result = subprocess.run(
        list(map(str, command)), capture_output=True, timeout=900, **{"text": True} | options
    )
    assert result.returncode == 0, f"{command}\n{result.stdout[-3000:]}\n{result.stderr[-3000:]}"
    return result.stdout


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder
