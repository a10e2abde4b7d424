"""What the workers of one crawl tell each other about their source."""

import hmac
import os
from collections.abc import Mapping
from hashlib import pbkdf2_hmac, shake_256

BATCHES_IN_DOUBT = "batches in doubt"
"""It changes whenever there is new reason to check what batches omit."""

_ROUNDS = 100_000
_NONCE_BYTES, _TAG_BYTES = 16, 32


class Notes:
    """Short texts by name, here for one process. A fleet keeps them in Redis: seal any secret."""

    def __init__(self, known: Mapping[str, str] | None = None) -> None:
        self.known = dict(known or {})

    async def read(self, name: str) -> str:
        """Return a note, which is empty if there is none."""
        return await self.swap(name, "", "")

    async def swap(self, name: str, old: str, new: str) -> str:
        """Replace a note if it still is `old`, and return what it then is."""
        if self.known.get(name, "") == old:
            self.known[name] = new
        return self.known.get(name, "")


class Seal:
    """Makes a note unreadable without a secret that all workers have, and Redis has not.

    The standard library has no cipher. This one is SHAKE-256 as a key stream with a random nonce,
    and then an HMAC of the result, under separate keys.
    """

    def __init__(self, secret: str, context: str) -> None:
        root = pbkdf2_hmac("sha256", secret.encode(), context.encode(), _ROUNDS)
        self._stream_key, self._tag_key, name = (
            hmac.digest(root, use, "sha256") for use in (b"stream", b"tag", b"name")
        )
        self.name = name.hex()[:16]
        """The same for all who can open each other's notes."""

    def close(self, content: bytes) -> str:
        nonce = os.urandom(_NONCE_BYTES)
        body = nonce + self._mix(nonce, content)
        return (hmac.digest(self._tag_key, body, "sha256") + body).hex()

    def open(self, sealed: str) -> bytes | None:
        """Return the content, or None if this seal did not close it."""
        try:
            raw = bytes.fromhex(sealed)
        except ValueError:
            return None
        tag, body = raw[:_TAG_BYTES], raw[_TAG_BYTES:]
        if not hmac.compare_digest(tag, hmac.digest(self._tag_key, body, "sha256")):
            return None
        return self._mix(body[:_NONCE_BYTES], body[_NONCE_BYTES:])

    def _mix(self, nonce: bytes, data: bytes) -> bytes:
        stream = shake_256(self._stream_key + nonce).digest(len(data))
        return bytes(a ^ b for a, b in zip(data, stream, strict=True))
