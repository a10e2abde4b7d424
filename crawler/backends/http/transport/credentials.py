"""What a request carries to be let in: fixed headers, and tokens from a list or a file."""

import asyncio
import json
import logging
import os
import time
from dataclasses import dataclass
from importlib.metadata import version

from multidict import CIMultiDict

from crawler.backends.http.schema import Auth, SourceFile
from crawler.backends.secrets import Secrets, variable_in
from estimation.base.errors import InputError

_FILE_POLL_SECONDS = 0.25
_LARGEST_FILE = 2**20

log = logging.getLogger("faircrawl")


@dataclass(eq=False, repr=False, slots=True)
class Token:
    """All the headers and parameters of a request that is sent with one token."""

    name: str
    headers: CIMultiDict[str]
    query: dict[str, str]
    rests_until: float = 0.0
    has_worked: bool = False


def own_headers(spec: SourceFile) -> CIMultiDict[str]:
    agent = f"faircrawl/{version('faircrawl')}" + (f" ({spec.contact})" if spec.contact else "")
    return CIMultiDict({"User-Agent": agent, "Accept": "application/json"})


def is_sendable(token: object) -> bool:
    return isinstance(token, str) and bool(token) and token.isascii() and token.isprintable()


class Credentials:
    """Tokens that never change. A source without any has one that holds only its headers."""

    is_due = False
    """Whether `renew` must come before the next request."""

    def __init__(self, spec: SourceFile, secrets: Secrets) -> None:
        self._auth: Auth = spec.auth
        self._secrets = secrets
        self.headers = own_headers(spec)
        self.headers.update({name: secrets.fill(text) for name, text in spec.headers.items()})
        self._query = {name: secrets.fill(str(value)) for name, value in spec.query.items()}
        self._tokens = [self._token(variable_in(it), secrets.fill(it)) for it in spec.auth.tokens]
        self._tokens = self._tokens or [Token("", self.headers, self._query)]
        self._turn = 0

    def take(self) -> Token:
        """The next token that is not resting, or else the one that is soonest free."""
        tokens = self._tokens
        if len(tokens) == 1:
            return tokens[0]
        self._turn = turn = (self._turn + 1) % len(tokens)
        now = time.monotonic()
        return min(tokens[turn:] + tokens[:turn], key=lambda token: max(token.rests_until, now))

    def rest(self, token: Token, seconds: float) -> float:
        """Set a throttled token aside. Returns the seconds until some token is free."""
        if len(self._tokens) == 1:
            return seconds
        now = time.monotonic()
        token.rests_until = max(token.rests_until, now + seconds)
        return max(min(each.rests_until for each in self._tokens) - now, 0.0)

    async def renew(self) -> None:
        """Get a token, if one is due."""

    async def replace(self, token: Token) -> bool:
        """Give up a token that was refused. Returns whether there is another to try."""
        if token in self._tokens:
            if len(self._tokens) == 1:
                return False
            self._tokens.remove(token)
            log.warning("The API refused a token of %s; going on with the others.", token.name)
        return True

    async def close(self) -> None:
        """Release what the credentials hold."""

    def _token(self, name: str, value: str) -> Token:
        auth, headers, query = self._auth, self.headers.copy(), dict(self._query)
        if auth.param:
            query[auth.param] = value
        else:
            headers[auth.header] = f"{auth.scheme} {value}".strip()
        return Token(name, headers, query)


class FileCredentials(Credentials):
    """The tokens of a file, one a line, which another program may rewrite at any time."""

    def __init__(self, spec: SourceFile, secrets: Secrets) -> None:
        super().__init__(spec, secrets)
        self._variable = variable_in(spec.auth.file or "")
        self._path = os.path.expanduser(secrets.fill(spec.auth.file or ""))
        self._values: list[str] = []
        self._read_at = 0.0
        self._has_worked = False
        if not self._read():
            raise InputError(
                f"{self._variable} must name a readable file that holds a token on each line."
            )

    def take(self) -> Token:
        if time.monotonic() > self._read_at + _FILE_POLL_SECONDS:
            self._read()
        return super().take()

    async def replace(self, token: Token) -> bool:
        # A token that never worked is wrong rather than old, and no new one is on its way.
        self._has_worked |= token.has_worked
        deadline = time.monotonic() + (self._auth.patience if self._has_worked else 0)
        while True:
            self._read()
            if await super().replace(token):
                return True
            if time.monotonic() >= deadline:
                return False
            await asyncio.sleep(_FILE_POLL_SECONDS)

    def _read(self) -> bool:
        """Load the file's tokens, and return whether it has any.

        A file that is absent or empty is being rewritten, so the old tokens stay.
        """
        self._read_at = time.monotonic()
        try:
            with open(self._path, "rb") as file:
                content = file.read(_LARGEST_FILE)
            # PowerShell's `>` writes UTF-16.
            lines = content.decode(json.detect_encoding(content)).splitlines()
        except (OSError, UnicodeError):
            return False
        values = list(filter(None, map(str.strip, lines)))
        if not values or not all(map(is_sendable, values)):
            return False
        if values != self._values:
            self._has_worked |= any(token.has_worked for token in self._tokens)
            self._secrets.learn(self._variable, values)
            self._values = values
            self._tokens = [self._token(self._variable, value) for value in values]
        return True
