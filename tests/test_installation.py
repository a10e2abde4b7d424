"""faircrawl as a new user gets it: installed outside the checkout, into a fresh environment."""

import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

CHECKOUT = Path(__file__).resolve().parents[1]

pytestmark = pytest.mark.timeout(600)


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_prints_what_the_readme_shows_and_leaves_no_process(tmp_path, origin):
    uv = [sys.executable, "-m", "uv", "--quiet"]
    if origin == "wheel":
        run(*uv, "build", "--wheel", "--out-dir", tmp_path, CHECKOUT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    elif (CHECKOUT / ".git").exists():
        package = f"git+{CHECKOUT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    run(*uv, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    pins = ["--constraint", CHECKOUT / "requirements.lock"]
    run(*uv, "pip", "install", "--python", "env", *pins, package, cwd=tmp_path)

    printed = run(tmp_path / "env/bin/faircrawl", "demo", cwd=tmp_path)

    left = [
        process.info["cmdline"]
        for process in psutil.process_iter(["cmdline", "exe"])
        if str(tmp_path) in f"{process.info['exe']} {process.info['cmdline']}"
    ]
    assert left == []
    shown = re.search(r"```text\n(.*?)```", (CHECKOUT / "README.md").read_text(), re.S)[1]
    assert shown in printed
    (installed,) = tmp_path.glob("env/lib/*/site-packages")
    for name in ("crawler/py.typed", "estimation/py.typed", "crawler/configs/presets/github.toml"):
        assert (installed / name).exists()
