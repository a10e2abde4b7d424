"""What the workers of one crawl tell each other about their source."""

from base64 import urlsafe_b64encode
from collections.abc import Mapping
from hashlib import pbkdf2_hmac

BATCHES_IN_DOUBT = "batches in doubt"
"""It changes whenever there is new reason to check what batches omit."""

_ROUNDS = 100_000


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
    """Makes a note unreadable without a secret that all workers have, and Redis has not."""

    def __init__(self, secret: str, context: str) -> None:
        from cryptography.fernet import Fernet

        derived = pbkdf2_hmac("sha512", secret.encode(), context.encode(), _ROUNDS)
        self._fernet = Fernet(urlsafe_b64encode(derived[:32]))
        self.name = derived[32:40].hex()
        """The same for all who can open each other's notes."""

    def close(self, content: bytes) -> str:
        return self._fernet.encrypt(content).decode()

    def open(self, sealed: str) -> bytes | None:
        """Return the content, or None if this seal did not close it."""
        from cryptography.fernet import InvalidToken

        try:
            return self._fernet.decrypt(sealed.encode())
        except InvalidToken:
            return None
