"""Tokens from an OAuth 2 server, one at a time for the whole fleet."""

import asyncio
import math
import re
import time
from base64 import b64encode
from contextlib import suppress
from urllib.parse import quote_plus, urlencode
from uuid import uuid4

import msgspec

from crawler.backends.base import Gate, SourceError
from crawler.backends.http.schema import OAuth, SourceFile
from crawler.backends.http.transport.connection import Connection
from crawler.backends.http.transport.credentials import Credentials, Token, is_sendable, own_headers
from crawler.backends.http.transport.errors import Broken
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request
from crawler.backends.http.transport.waits import requested_wait
from crawler.backends.notes import Notes, Seal
from crawler.backends.secrets import Secrets, variable_in

_USED_SHARE_OF_LIFE = 0.9
_MAX_USELESS_TOKENS = 2
_POLL_SECONDS = 0.05
_ERROR_CODE = re.compile(r"(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}")


class _Grant(msgspec.Struct, array_like=True):
    access: str = ""
    refresh: str = ""
    renew_at: float | None = 0.0
    """By the wall clock, which is all that machines share. None if no end was stated."""


class OAuthCredentials(Credentials):
    """The client credentials grant (RFC 6749, section 4.4), and refresh tokens (section 6).

    A server may ration its tokens, or revoke each with the next. So workers share one, in a note:
    the sealed grant, and after a space the mark of a worker that is getting the next.

    The token server gets nothing of the API's, and no message quotes what it replies.
    """

    def __init__(
        self, spec: SourceFile, oauth: OAuth, secrets: Secrets, gate: Gate, notes: Notes
    ) -> None:
        super().__init__(spec, secrets)
        self._oauth, self._gate, self._notes = oauth, gate, notes
        self._longest_turn = spec.limits.timeout
        self._connection = Connection(
            oauth.url, spec.limits, 1, own_headers(spec), is_secret=not spec.auth.trust_proxy
        )
        self._form_headers = own_headers(spec)
        self._form_headers["Content-Type"] = "application/x-www-form-urlencoded"
        self._client = {
            "client_id": secrets.fill(oauth.client_id),
            "client_secret": secrets.fill(oauth.client_secret),
        }
        self._basic = b64encode(":".join(map(quote_plus, self._client.values())).encode()).decode()
        secrets.learn(variable_in(oauth.client_secret), [self._basic])
        context = [oauth.url, self._client["client_id"], sorted(oauth.form.items())]
        self._seal = Seal(self._client["client_secret"], repr(context))
        self._grant, self._sealed, self._is_own = _Grant(), "", False
        self._ways = {kind: ["header", "form"] for kind in ("client_credentials", "refresh_token")}
        """Servers take the client's secret in one of two ways. The one that worked comes first."""
        self._renewing = asyncio.Lock()
        self._useless_tokens = 0
        self._refusal: SourceError | None = None

    @property
    def is_due(self) -> bool:  # type: ignore[override]
        return self._grant.renew_at is not None and time.time() >= self._grant.renew_at

    async def renew(self) -> None:
        """Get a new token. Raises Broken for a fault that may pass, SourceError for a refusal."""
        current = self._tokens[0]
        async with self._renewing:
            if self._refusal:
                raise self._refusal
            if self._tokens[0] is current:
                await self._take_or_get()

    async def replace(self, token: Token) -> bool:
        if token in self._tokens and not self.is_due:
            # Another worker's may just be old.
            self._useless_tokens = 0 if token.has_worked else self._useless_tokens + self._is_own
            if self._useless_tokens >= _MAX_USELESS_TOKENS:
                return False
            self._grant.renew_at = 0.0
        return True

    async def close(self) -> None:
        await self._connection.close()

    async def _take_or_get(self) -> None:
        """Take the grant that another worker got, or else get one when it is this worker's turn."""
        notes, name = self._notes, f"token {self._seal.name}"
        seen, since = "", time.monotonic()
        while True:  # Each other worker's turn ends with a grant, a failure or the time limit.
            if (note := await notes.read(name)) != seen:
                seen, since = note, time.monotonic()
            sealed, _, mark = note.partition(" ")
            if sealed != self._sealed and (content := self._seal.open(sealed)):
                self._accept(msgspec.json.decode(content, type=_Grant), sealed, is_own=False)
                if not self.is_due:
                    return
            if not mark or time.monotonic() - since > self._longest_turn:
                mine = f"{sealed} {uuid4().hex}"
                if await notes.swap(name, note, mine) == mine:
                    break
            await asyncio.sleep(_POLL_SECONDS)
        try:
            grant = await self._get_grant()
            sealed = self._seal.close(msgspec.json.encode(grant))
            self._accept(grant, sealed, is_own=True)
        finally:
            await notes.swap(name, mine, sealed)

    async def _get_grant(self) -> _Grant:
        form = {"grant_type": "client_credentials", **self._oauth.form}
        # It is tried once: many serve only once, and a reply may have been lost.
        refresh, self._grant.refresh = self._grant.refresh, ""
        if refresh:
            form_to_refresh = form | {"grant_type": "refresh_token", "refresh_token": refresh}
            if _is_granted(reply := await self._ask(form_to_refresh, "refresh_token")):
                return self._grant_in(reply, refresh)
        if _is_granted(reply := await self._ask(form, "client_credentials")):
            return self._grant_in(reply, "")
        self._refusal = SourceError(
            f"The token server {self._oauth.url} gave no token (HTTP {reply.status}"
            f"{_error_code(reply)}). Check {variable_in(self._oauth.client_secret)} and the other "
            "keys of auth.oauth."
        )
        raise self._refusal

    async def _ask(self, form: dict[str, str], kind: str) -> Reply:
        for way in list(self._ways[kind]):
            reply = await self._post(form, way)
            if reply.status in (408, 425, 429) or reply.status >= 500:
                raise Broken(f"the token server {self._oauth.url} answered HTTP {reply.status}")
            if _is_granted(reply):
                self._ways[kind].sort(key=way.__ne__)
                break
            self._gate.count_error()
            if reply.status not in (200, 400, 401, 403):
                break
        return reply

    async def _post(self, form: dict[str, str], way: str) -> Reply:
        headers = self._form_headers.copy()
        if way == "header":
            headers["Authorization"] = f"Basic {self._basic}"
        else:
            form = form | self._client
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

    def _grant_in(self, reply: Reply, refresh: str) -> _Grant:
        """Return a reply's grant. `refresh` stays in use unless the reply has a new one."""
        fields = reply.json if isinstance(reply.json, dict) else {}
        if not is_sendable(access := fields.get("access_token", "")):
            raise Broken(f"the token server {self._oauth.url} sent no `access_token`")
        grant = _Grant(access, refresh, None)
        if is_sendable(fields.get("refresh_token")):
            grant.refresh = fields["refresh_token"]
        with suppress(TypeError, ValueError, OverflowError):
            if 0 < (life := float(fields.get("expires_in", 0))) < math.inf:
                grant.renew_at = time.time() + life * _USED_SHARE_OF_LIFE
        return grant

    def _accept(self, grant: _Grant, sealed: str, *, is_own: bool) -> None:
        self._grant, self._sealed, self._is_own = grant, sealed, is_own
        self._secrets.learn("OAUTH_TOKEN", [grant.access, grant.refresh])
        self._tokens = [self._token("auth.oauth", grant.access)]


def _is_granted(reply: Reply) -> bool:
    return 200 <= reply.status < 300 and not _error_code(reply)


def _error_code(reply: Reply) -> str:
    code = reply.json.get("error") if isinstance(reply.json, dict) else None
    return f", {code}" if isinstance(code, str) and _ERROR_CODE.fullmatch(code) else ""
