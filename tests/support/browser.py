"""Measure a page in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--dump-dom",
]


def measure(page, expression, *, widths, scratch):
    """The value of a JavaScript expression of `doc`, for the page laid out at each width."""
    browser = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if browser is None:
        pytest.skip("Chromium is not on PATH")
    # The page allows no script of its own, so one outside looks into frames that hold it.
    frames = "".join(f'<iframe width="{w}" srcdoc="{html.escape(page)}"></iframe>' for w in widths)
    script = f"""onload = () => {{
        const found = [...document.querySelectorAll("iframe")]
            .map(frame => (doc => ({expression}))(frame.contentDocument));
        document.body.textContent = JSON.stringify(found);
    }}"""
    harness = scratch / "harness.html"
    harness.write_text(f"<!doctype html><meta charset=utf-8><script>{script}</script>{frames}")
    # Chromium will not start as root with its sandbox on.
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    done = subprocess.run(
        [browser, *_FLAGS, *as_root, f"--user-data-dir={scratch / 'profile'}", harness.as_uri()],
        capture_output=True,
        text=True,
        timeout=200,
    )
    found = re.search(r"<body>(\[.*\])</body>", done.stdout, re.DOTALL)
    assert found, done.stderr
    return json.loads(html.unescape(found[1]))
