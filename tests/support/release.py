"""Unpacks a released commit beside the working tree, and compares what the two show."""

import io
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support import ROOT

ABSENT = "(absent)"


@dataclass(frozen=True)
class Installation:
    checkout: Path

    def run(self, *rounds):
        """Takes lists of steps of `release_steps.py` in one process, and gives what each saw."""
        result, steps = Path("seen.json"), [",".join(steps) for steps in rounds]
        subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("release_steps.py"), result, *steps],
            env=os.environ | {"PYTHONPATH": str(self.checkout)},
            check=True,
        )
        seen = json.loads(result.read_text())
        # The working tree is installed too, and comparing it with itself would prove nothing.
        assert all(Path(file).is_relative_to(self.checkout) for file in seen["modules"])
        return seen["rounds"]


WORKING_TREE = Installation(ROOT)


def install_release(commit, folder):
    """It runs on this environment's dependencies."""
    git = subprocess.run(
        ["git", "-C", ROOT, "archive", "--format=zip", commit], capture_output=True
    )
    if git.returncode:
        pytest.skip(f"commit {commit} needs a full clone: {git.stderr.decode().strip()}")
    with zipfile.ZipFile(io.BytesIO(git.stdout)) as archive:
        archive.extractall(folder)
    return Installation(folder)


def changes(old, new, place=()):
    """Each old value that differs or has gone, as {"its / place": (old, new)}.

    An object may gain keys. A list must keep its length.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        parts = [(key, value, new.get(key, ABSENT)) for key, value in old.items()]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        parts = [(str(n), *pair) for n, pair in enumerate(zip(old, new, strict=True))]
    else:
        return {} if old == new else {" / ".join(place): (old, new)}
    found = {}
    for key, old_part, new_part in parts:
        found |= changes(old_part, new_part, (*place, key))
    return found
