"""The Dockerfile's steps, without a container engine."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support.deployments import ROOT, dockerfile


def build_stage():
    steps = dockerfile()
    return steps[: [keyword for keyword, _ in steps].index("FROM", 1)]


def copied():
    return {name for key, rest in build_stage() if key == "COPY" for name in rest.split()[:-1]}


def test_the_build_context_is_exactly_what_is_copied():
    rules = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if line[0] != "#"]
    assert rules[0] == "*"
    assert {rule[1:] for rule in rules if rule.startswith("!")} == copied()
    assert all((ROOT / name).exists() for name in copied())


def test_all_that_the_wheel_is_made_of_is_copied():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert {project["project"]["readme"], *wheel["packages"], *wheel["force-include"]} <= copied()


@pytest.mark.skipif(
    not os.environ.get("FAIRCRAWL_TEST_IMAGE"),
    reason="downloads every dependency; set FAIRCRAWL_TEST_IMAGE=1",
)
@pytest.mark.timeout(1_200)
def test_the_build_steps_give_a_working_command(tmp_path):
    build, home = tmp_path / "build", tmp_path / "faircrawl"
    build.mkdir()
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"}
    for keyword, rest in build_stage():
        if keyword == "COPY":
            *names, target = rest.split()
            for name in names:
                copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
                copy(ROOT / name, build / target)
        elif keyword == "RUN":
            script = rest.replace("/opt/faircrawl", str(home))
            subprocess.run(["sh", "-c", script], cwd=build, env=env, check=True)
    shutil.rmtree(build)
    for arguments in (
        ["crawl", home / "example.txt", "--method=nbrw", "--budget=500", "--out=dump"],
        ["estimate", "dump", "--report=report.html"],
    ):
        subprocess.run([home / "bin" / "faircrawl", *arguments], cwd=tmp_path, check=True)
    assert "<svg" in (tmp_path / "report.html").read_text()
