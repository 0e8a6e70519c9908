"""Runs the tutorial's `sh` blocks in order, and holds each to the `text` block that follows it."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
DECIMAL = r"-?\d+\.\d\d\b"  # a score or a concentration, whose last digit may differ between machines


def steps():
    page = (DOCS / "tutorial.md").read_text("utf-8")
    return re.findall(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", page, re.S | re.M)


def agrees(shown, printed):
    """An ellipsis stands for any text, and on a line of its own for any lines or none."""
    shown, printed = (re.sub(" +", " ", text) for text in (shown, printed))
    parts = re.split(f"(?m)(^…\n|…|{DECIMAL})", shown)
    wildcards = {"…\n": r"(?:.*\n)*?", "…": ".*"}
    pattern = "".join(
        wildcards.get(part, f"({DECIMAL})") if n % 2 else re.escape(part) for n, part in enumerate(parts)
    )
    numbers = [float(part) for part in parts[1::2] if part not in wildcards]
    found = re.fullmatch(pattern, printed)
    return bool(found) and [*map(float, found.groups())] == pytest.approx(numbers, abs=0.025)


def run(commands, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        ["bash", "-e", "-c", commands],
        cwd=folder,
        env={**os.environ, "PATH": path, "PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        start_new_session=True,
    ) as shell:
        try:
            return shell.communicate(timeout=300)[0], shell.returncode
        except subprocess.TimeoutExpired:
            os.killpg(shell.pid, signal.SIGTERM)
            raise


def test_only_elisions_and_last_digits_are_forgiven():
    assert agrees("…\nport …/\nRMSE 5.85\n", "a\nb\nport 80/\nRMSE  5.86\n")
    for printed in ("RMSE 5.95\n", "MAE 5.85\n", "RMSE 5.85\nand more\n"):
        assert not agrees("RMSE 5.85\n", printed)


@pytest.mark.slow
def test_the_tutorials_commands_print_what_it_shows(tmp_path):
    (tmp_path / "docs").symlink_to(DOCS)
    assert len(steps()) == (DOCS / "tutorial.md").read_text("utf-8").count("```sh") > 0
    for commands, shown in steps():
        printed, status = run(commands, tmp_path)
        assert agrees(shown, printed), f"{commands}\nprinted:\n{printed}"
        assert status == (1 if shown.startswith("streetair: ") else 0), commands
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "fusion" in (tmp_path / "scores.html").read_text("utf-8")
