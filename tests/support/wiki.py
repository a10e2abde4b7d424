"""A real MediaWiki on loopback, with a SQLite database in a temporary folder."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

MEDIAWIKI = Path("/usr/share/mediawiki")
_SETTINGS = """
$wgPingback = false;
$wgUseInstantCommons = false;
$wgEnableEmail = false;
$wgJobRunRate = 0;
$wgCacheDirectory = __DIR__ . '/cache';
$wgDBerrorLog = false;
$wgDebugLogGroups = [];
"""


@contextmanager
def wiki(folder, pages):
    """Yield the URL of `api.php` for a wiki with these texts by title."""
    if not (shutil.which("php") and (MEDIAWIKI / "api.php").exists()):
        why = "MediaWiki is not installed: .ci/mediawiki installs it on Debian or Ubuntu"
        if os.environ.get("FAIRCRAWL_REQUIRE_MEDIAWIKI") == "1":
            pytest.fail(why)
        pytest.skip(why)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        env = _install(folder, pages, f"http://127.0.0.1:{port}")
    with (folder / "server.log").open("w") as log:
        command = ["php", "-d", "opcache.enable_cli=1", "-S", f"127.0.0.1:{port}", "-t", MEDIAWIKI]
        server = subprocess.Popen(command, env=env, stdout=log, stderr=log, start_new_session=True)
        try:
            _wait_for(server, port)
            yield f"http://127.0.0.1:{port}/api.php"
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


def _install(folder, pages, url):
    def run(script, *arguments, env=None):
        command = ["php", MEDIAWIKI / "maintenance" / script, *arguments]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=200)
        assert done.returncode == 0, done.stdout + done.stderr

    options = {
        "dbtype": "sqlite",
        "dbpath": folder / "db",
        "confpath": folder,
        "server": url,
        "scriptpath": "",
        "skins": "Vector",
        "pass": secrets.token_hex(16),
    }
    run("install.php", *(f"--{key}={value}" for key, value in options.items()), "Test", "Admin")
    settings = folder / "LocalSettings.php"
    settings.write_text(settings.read_text() + _SETTINGS)
    env = {**os.environ, "MW_CONFIG_FILE": str(settings), "LC_ALL": "C.UTF-8"}
    (folder / "pages").mkdir()
    for title, text in pages.items():
        (folder / "pages" / f"{title}.txt").write_text(text, "utf-8")
    run("importTextFiles.php", *sorted((folder / "pages").iterdir()), env=env)
    return env


def _wait_for(server, port):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline and server.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.05)
    pytest.fail("PHP's web server did not start")
