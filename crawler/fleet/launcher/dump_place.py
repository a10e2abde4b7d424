"""Claim the place for a dump, and begin a new one there."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from crawler.fleet.launcher.planning import CrawlPlan
from crawler.fleet.launcher.starts import Starts
from crawler.fleet.shared import archive
from crawler.fleet.shared.records import encode_records
from estimation.base.errors import FaircrawlError, InputError
from estimation.dump.layout import STAGING, read_manifest
from estimation.dump.store import Store
from estimation.dump.writer import Staging, timestamp
from estimation.model.manifest import Manifest
from estimation.model.settings import Settings

_NOT_USERS_FILES = {STAGING, "lost+found", ".DS_Store"}


@contextmanager
def claim(store: Store, *, alone: bool) -> Iterator[Manifest | None]:
    """Give the manifest that is there, or None for an empty place.

    `alone` locks out other commands: ones with separate Redis servers would each fetch every node.
    """
    with ExitStack() as undo:
        try:
            if store.folder:
                _make_folder(store.folder, undo)
                _lock(store.folder, alone, undo)
            manifest = read_manifest(store)
            others = [] if manifest else sorted(set(store.names()) - _NOT_USERS_FILES)
        except FaircrawlError:
            raise
        except OSError as error:
            raise InputError(
                f"Cannot use {store.location} for the dump: {error.strerror or error}. Name a new "
                "or empty folder that you can write to."
            ) from None
        if others:
            raise InputError(
                f"{store.location} holds other files, such as {others[0]}. Name a new or empty "
                "folder for the dump."
            )
        yield manifest


def begin(crawl: CrawlPlan, settings: Settings, starts: Starts) -> Manifest:
    store = crawl.store
    if read_manifest(store):  # It has appeared while the start nodes were fetched.
        raise _in_use(store.location)
    manifest = Manifest(
        settings=settings,
        source=crawl.plan.source,
        source_words=crawl.source_words,
        graph_size=crawl.dump.graph_size,
        start_aliases=starts.aliases,
        cost=starts.cost,
        trusts_counts=False,
        started_at=timestamp(),
        written_by=f"faircrawl {version('faircrawl')}",
    )
    staging = Staging(store)
    try:
        staging.add_manifest(manifest)
        staging.add(archive.HELD, encode_records(starts.records))
        staging.commit()
    finally:
        staging.discard()
    return manifest


def hand_to(store: Store, fleet: str) -> None:
    """Let this fleet write, and no other. Workers can outlive the command that held the lock."""
    if store.folder and not os.access(store.folder, os.W_OK):
        raise PermissionError("it is read-only")
    if not archive.belongs_to(store, fleet):
        staging = Staging(store)
        try:
            staging.add(archive.OWNER, fleet.encode())
            staging.commit()
            staging.evict_others()
        finally:
            staging.discard()


def _in_use(place: object) -> InputError:
    return InputError(
        f"Another crawl is writing to {place}. Watch it with `faircrawl status`, or stop it first."
    )


def _make_folder(folder: Path, undo: ExitStack) -> None:
    def remove_if_unused(path: Path) -> None:
        with suppress(OSError):
            path.rmdir()

    for path in reversed([folder, *folder.parents]):
        if not path.is_dir():
            path.mkdir(exist_ok=True)
            undo.callback(remove_if_unused, path)


def _lock(folder: Path, alone: bool, undo: ExitStack) -> None:
    if sys.platform != "win32":
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        undo.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _in_use(folder) from None
        except OSError:
            pass  # Some network file systems have no locks. The dump is safe without one.
