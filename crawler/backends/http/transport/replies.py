"""One HTTP reply, decoded so that an odd byte or number costs no more than its own value."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import msgspec
from multidict import CIMultiDictProxy

from crawler.backends.http.transport.requests import Request

_decode = msgspec.json.Decoder().decode
_CHARSET = re.compile(r"charset=[\"']?([\w.:-]+)", re.IGNORECASE)
_SCRIPT_GUARD = re.compile(r"\A\s*(\)\]\}',?|while\s*\(1\);|for\s*\(;;\);)")
_SURROGATE = re.compile("[\ud800-\udfff]")
_LONGEST_NUMBER = 1000


class Reply:
    __slots__ = ("body", "headers", "is_empty", "is_json", "json", "request", "status")

    def __init__(
        self, request: Request, status: int, headers: CIMultiDictProxy[str], body: bytes
    ) -> None:
        self.request = request
        """The last one, if there were redirects."""
        self.status = status
        self.headers = headers
        self.body = body
        self.is_empty = status == 204
        """Whether it stands for a page without entries, whatever its body."""
        self.is_json = True
        self.json: Any = None
        try:
            self.json = _decode(body)
        except (ValueError, RecursionError, msgspec.DecodeError):
            try:
                self.json = _decode_leniently(self.text)
            except (ValueError, RecursionError):
                self.is_json = False

    @property
    def text(self) -> str:
        return _as_text(self.body, self.headers)


def _as_text(body: bytes, headers: Mapping[str, str]) -> str:
    """Decode a body.

    Valid UTF-8 wins over the stated charset, which is often a server's unthinking default.
    """
    encoding = json.detect_encoding(body)
    with suppress(UnicodeError):
        return body.decode(encoding)
    if stated := _CHARSET.search(headers.get("Content-Type", "")):
        with suppress(UnicodeError, LookupError):
            return body.decode(stated[1], "replace")
    return body.decode(encoding, "replace")


def _decode_leniently(text: str) -> Any:
    """Decode JSON that is not quite valid.

    Text may hold control characters. NaN becomes null, and half a surrogate pair U+FFFD.
    """
    value = json.loads(
        _SCRIPT_GUARD.sub("", text),
        strict=False,
        parse_constant=lambda _: None,
        parse_float=lambda digits: number if math.isfinite(number := float(digits)) else None,
        parse_int=lambda digits: int(digits) if len(digits) <= _LONGEST_NUMBER else None,
    )
    return json.loads(_SURROGATE.sub("\ufffd", json.dumps(value, ensure_ascii=False)))
