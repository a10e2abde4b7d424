"""Tokens from an OAuth 2 server, by the client credentials grant (RFC 6749, section 4.4)."""

import asyncio
import math
import re
import time
from base64 import b64encode
from contextlib import suppress
from urllib.parse import quote_plus, urlencode

from crawler.backends.base import Gate, SourceError
from crawler.backends.http.schema import OAuth, SourceFile
from crawler.backends.http.transport.connection import Connection
from crawler.backends.http.transport.credentials import Credentials, Token, is_sendable, own_headers
from crawler.backends.http.transport.errors import Broken
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request
from crawler.backends.http.transport.waits import requested_wait
from crawler.backends.secrets import Secrets, variable_in

_USED_SHARE_OF_LIFE = 0.9
_MAX_USELESS_TOKENS = 2
_ERROR_CODE = re.compile(r"(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}")


class OAuthCredentials(Credentials):
    """The token server gets nothing of the API's, and no message quotes what it replies."""

    def __init__(self, spec: SourceFile, oauth: OAuth, secrets: Secrets, gate: Gate) -> None:
        super().__init__(spec, secrets)
        self._oauth, self._gate = oauth, gate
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
        if not is_sendable(value := grant.get("access_token", "")):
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
