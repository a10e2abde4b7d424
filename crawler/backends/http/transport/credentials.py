"""What a request carries to be let in: fixed headers, and tokens from a list, a file or OAuth."""

import asyncio
import json
import logging
import math
import os
import re
import time
from base64 import b64encode
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from urllib.parse import quote_plus, urlencode

from multidict import CIMultiDict

from crawler.backends.base import Gate, SourceError
from crawler.backends.http.schema import Auth, OAuth, SourceFile
from crawler.backends.http.transport.connection import Connection
from crawler.backends.http.transport.errors import Broken
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request
from crawler.backends.http.transport.waits import requested_wait
from crawler.backends.secrets import Secrets, variable_in
from estimation.base.errors import InputError

_FILE_POLL_SECONDS = 0.25
_LARGEST_FILE = 2**20
_USED_SHARE_OF_LIFE = 0.9
_MAX_USELESS_TOKENS = 2
_ERROR_CODE = re.compile(r"(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}")

log = logging.getLogger("faircrawl")


@dataclass(eq=False, repr=False, slots=True)
class Token:
    """All the headers and parameters of a request that is sent with one token."""

    name: str
    headers: CIMultiDict[str]
    query: dict[str, str]
    rests_until: float = 0.0
    has_worked: bool = False


def _own_headers(spec: SourceFile) -> CIMultiDict[str]:
    agent = f"faircrawl/{version('faircrawl')}" + (f" ({spec.contact})" if spec.contact else "")
    return CIMultiDict({"User-Agent": agent, "Accept": "application/json"})


def _is_sendable(token: object) -> bool:
    return isinstance(token, str) and bool(token) and token.isascii() and token.isprintable()


class Credentials:
    """Tokens that never change. A source without any has one that holds only its headers."""

    is_due = False
    """Whether `renew` must come before the next request."""

    def __init__(self, spec: SourceFile, secrets: Secrets) -> None:
        self._auth: Auth = spec.auth
        self._secrets = secrets
        self.headers = _own_headers(spec)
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
        if not values or not all(map(_is_sendable, values)):
            return False
        if values != self._values:
            self._has_worked |= any(token.has_worked for token in self._tokens)
            self._secrets.learn(self._variable, values)
            self._values = values
            self._tokens = [self._token(self._variable, value) for value in values]
        return True


class OAuthCredentials(Credentials):
    """Tokens from an OAuth 2 server, by the client credentials grant (RFC 6749, section 4.4).

    The token server gets nothing of the API's, and no message quotes what it replies.
    """

    def __init__(self, spec: SourceFile, oauth: OAuth, secrets: Secrets, gate: Gate) -> None:
        super().__init__(spec, secrets)
        self._oauth, self._gate = oauth, gate
        self._connection = Connection(
            oauth.url, spec.limits, 1, _own_headers(spec), is_secret=not spec.auth.trust_proxy
        )
        self._form_headers = _own_headers(spec)
        self._form_headers["Content-Type"] = "application/x-www-form-urlencoded"
        self._client = {
            "client_id": secrets.fill(oauth.client_id),
            "client_secret": secrets.fill(oauth.client_secret),
        }
        self._basic = b64encode(":".join(map(quote_plus, self._client.values())).encode()).decode()
        secrets.learn(variable_in(oauth.client_secret), [self._basic])
        self._ways = ["header", "form"]
        """Servers take the client's secret in one of two ways. The one that worked comes first."""
        self._renewing = asyncio.Lock()
        self._renew_at = -math.inf
        self._useless_tokens = 0
        self._refusal: SourceError | None = None

    @property
    def is_due(self) -> bool:  # type: ignore[override]
        return time.monotonic() >= self._renew_at

    async def renew(self) -> None:
        """Get a new token. Raises Broken for a fault that may pass, SourceError for a refusal."""
        current = self._tokens[0]
        async with self._renewing:
            if self._refusal:
                raise self._refusal
            if self._tokens[0] is current:
                self._accept(await self._ask())

    async def replace(self, token: Token) -> bool:
        if token in self._tokens and not self.is_due:
            self._useless_tokens = 0 if token.has_worked else self._useless_tokens + 1
            if self._useless_tokens >= _MAX_USELESS_TOKENS:
                return False
            self._renew_at = -math.inf
        return True

    async def close(self) -> None:
        await self._connection.close()

    async def _ask(self) -> Reply:
        for way in list(self._ways):
            reply = await self._post(way)
            if reply.status in (408, 425, 429) or reply.status >= 500:
                raise Broken(f"the token server {self._oauth.url} answered HTTP {reply.status}")
            if 200 <= reply.status < 300 and not _error_code(reply):
                self._ways.sort(key=way.__ne__)
                return reply
            self._gate.count_error()
            if reply.status not in (200, 400, 401, 403):
                break
        self._refusal = SourceError(
            f"The token server {self._oauth.url} gave no token (HTTP {reply.status}"
            f"{_error_code(reply)}). Check {variable_in(self._oauth.client_secret)} and the other "
            "keys of auth.oauth."
        )
        raise self._refusal

    async def _post(self, way: str) -> Reply:
        form = {"grant_type": "client_credentials", **self._oauth.form}
        headers = self._form_headers.copy()
        if way == "header":
            headers["Authorization"] = f"Basic {self._basic}"
        else:
            form |= self._client
        request = Request(self._oauth.url, "POST", urlencode(form).encode())
        async with self._gate.request():
            try:
                reply = await self._connection.send(request, headers, {})
            except Broken as error:
                error.args = (f"the token server {self._oauth.url}: {error}",)
                raise
            if reply.status == 429:
                wait = requested_wait(reply.headers) or 1.0
                await self._gate.pause(wait, "throttled by the token server")
        return reply

    def _accept(self, reply: Reply) -> None:
        grant = reply.json if isinstance(reply.json, dict) else {}
        if not _is_sendable(value := grant.get("access_token", "")):
            raise Broken(f"the token server {self._oauth.url} sent no `access_token`")
        self._secrets.learn("OAUTH_TOKEN", [value])
        self._tokens = [self._token("auth.oauth", value)]
        self._renew_at = math.inf
        with suppress(TypeError, ValueError, OverflowError):
            if (life := float(grant.get("expires_in", 0))) > 0:
                self._renew_at = time.monotonic() + life * _USED_SHARE_OF_LIFE


def _error_code(reply: Reply) -> str:
    code = reply.json.get("error") if isinstance(reply.json, dict) else None
    return f", {code}" if isinstance(code, str) and _ERROR_CODE.fullmatch(code) else ""
