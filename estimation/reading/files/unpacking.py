"""Get a file's bytes out of whatever it was packed in. The content tells, not the name."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from estimation.base.errors import InputError
from estimation.reading.files.limits import expands_too_far, too_large, unpacked_allowance
from estimation.reading.files.options import TextOptions

_MAX_LAYERS = 3
_MOST_TABLES = 5
_CHUNK = 1 << 22
_PACKED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz|zst)$", re.IGNORECASE)
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
}
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|(readme|licen[cs]e|citation)[^/]*$|meta\.[^/]*$)"
    r"|\.(html?|pdf|md|png|jpe?g|bib)$",
    re.IGNORECASE,
)
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    UnicodeDecodeError,
)
"""What the decompressors raise for a file that is cut short, corrupt or encrypted."""


def read_bytes(name: str, limit: int) -> bytes:
    path = Path(os.path.expanduser(name))
    excess = too_large(str(path), limit)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if path.stat().st_size > limit:
            raise excess
        with path.open("rb") as file:
            # A pipe or a device has no size to check beforehand.
            return file.read() if path.is_file() else _read_within(file, limit, excess)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def unpack(data: bytes, name: str, options: TextOptions) -> tuple[bytes, str | None]:
    """The innermost content, and its name if it came out of an archive. A workbook stays whole."""
    limit, inner = unpacked_allowance(len(data)), None
    excess = expands_too_far(name, limit)
    for _ in range(_MAX_LAYERS + 1):
        opener = next((o for magic, o in _STREAMS.items() if re.match(magic, data)), None)
        try:
            if opener is not None:
                data = _read_within(opener(io.BytesIO(data)), limit, excess)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if "xl/workbook.xml" in archive.namelist():
                    if sum(entry.file_size for entry in archive.infolist()) > limit:
                        raise excess
                    return data, inner
                if "content.xml" in archive.namelist():
                    raise InputError(f"{name} is an OpenDocument file. Save it as CSV or xlsx.")
                inner = _choose([n for n in archive.namelist() if n[-1:] != "/"], name, options)
                data = _read_within(archive.open(inner), limit, excess)
            elif data[257:263] in (b"ustar\x00", b"ustar "):
                with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                    inner = _choose([entry.name for entry in tar if entry.isfile()], name, options)
                    data = _read_within(tar.extractfile(inner), limit, excess)
            else:
                return data, inner
        except _DAMAGE as error:
            raise InputError(
                f"{name} cannot be unpacked ({error}). It may be damaged or cut short: "
                "copy or download it again."
            ) from None
    raise InputError(f"{name} is packed more than {_MAX_LAYERS} times over. Unpack it first.")


def bare_name(name: str) -> str:
    """A file's name in lower case, without folders or a suffix such as `.gz`."""
    return _PACKED_SUFFIX.sub("", PurePosixPath(name).name).lower().removesuffix(".zip")


def _read_within(stream: Any, limit: int, excess: InputError) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        if content.tell() > limit:
            raise excess
    return content.getvalue()


def _choose(names: list[str], archive: str, options: TextOptions) -> str:
    if not names:
        raise InputError(f"{archive} is an empty archive.")
    if (member := options.member) is not None:
        found = [n for n in names if n == member] or [n for n in names if n.endswith(f"/{member}")]
    else:
        found = [n for n in names if not _NOT_DATA.search(n)] or names
        # KONECT packs the edges, `out.NAME`, with files of labels.
        found = [n for n in found if bare_name(n).startswith("out.")] or found
    if member is None and len(found) > _MOST_TABLES:
        advice = "If each is one node's list, unpack it and give the folder. Or: "
        options = replace(options, member_remedy=advice + options.member_remedy)
    return options.choose_member(found, names, archive)
