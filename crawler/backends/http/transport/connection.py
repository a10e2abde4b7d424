"""Send one request to one origin, perhaps through a proxy, and word what goes wrong on the way."""

import os
import ssl
from collections.abc import Mapping
from typing import NamedTuple

import aiohttp
from multidict import CIMultiDict
from yarl import URL

from crawler.backends.http.schema import HttpLimits
from crawler.backends.http.transport.errors import Broken, Untrusted, UnusableReply
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request
from crawler.backends.http.transport.urls import is_loopback, with_query
from estimation.base.errors import InputError

_CONNECT_TIMEOUT = 10.0


class Proxy(NamedTuple):
    url: URL
    variable: str

    def __str__(self) -> str:
        """Name the proxy, without its user name and password."""
        return f"the proxy {self.url.host}:{self.url.port} of {self.variable}"


class Connection:
    """Follows no redirect, keeps no cookie and repeats no request."""

    def __init__(
        self,
        url: str,
        limits: HttpLimits,
        concurrency: int,
        headers: CIMultiDict[str],
        *,
        is_secret: bool,
    ) -> None:
        """`headers` are part of every request. `is_secret` says that a proxy must not read it."""
        self.proxy = proxy = _proxy_for(url)
        is_tls = url.startswith("https:")
        if proxy and is_secret and not is_tls:
            raise InputError(
                f"The source's secrets would be readable to {proxy}, because its URL begins with "
                f"http://. Use https://, or add {URL(url).host} to NO_PROXY. If the proxy may see "
                "them, set trust_proxy = true under [auth]."
            )
        self._limits = limits
        # A session's own headers are faster, but would also go to a proxy, in clear.
        self._own_headers = None if proxy else headers
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(
                limit=concurrency, ttl_dns_cache=300, ssl=_trusted() if is_tls else True
            ),
            headers=self._own_headers,
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(total=limits.timeout, sock_connect=_CONNECT_TIMEOUT),
            proxy=proxy.url if proxy else None,
            max_field_size=65536,
        )
        # Otherwise aiohttp repeats a request on a dropped connection, behind the gate's back.
        self._session._retry_connection = False

    async def close(self) -> None:
        await self._session.close()

    async def send(
        self, request: Request, headers: CIMultiDict[str], query: Mapping[str, str]
    ) -> Reply:
        """Return the reply. Raises Broken, or UnusableReply if it is too large."""
        target = URL(with_query(request.url, query) if query else request.url, encoded=True)
        if request.body is not None and "Content-Type" not in headers:
            headers = CIMultiDict([*headers.items(), ("Content-Type", "application/json")])
        room = self._limits.max_reply_bytes
        chunks = []
        try:
            async with self._session.request(
                request.method,
                target,
                headers=None if headers is self._own_headers else headers,
                data=request.body,
                allow_redirects=False,
            ) as response:
                content = response.content
                while not content.at_eof():
                    chunks.append(await content.readany())
                    room -= len(chunks[-1])
                    if room < 0:
                        response.close()
                        raise UnusableReply(
                            f"is larger than {self._limits.max_reply_bytes:,} bytes. "
                            "Ask for smaller pages, or raise limits.max_reply_bytes"
                        )
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError) as error:
            raise self._worded(error) from None
        return Reply(request, response.status, response.headers, b"".join(chunks))

    def _worded(self, error: Exception) -> Broken:
        """Return the fault in our own words. The library's may quote the URL or a secret."""
        proxy = self.proxy
        through = f" through {proxy}" if proxy else ""
        match error:
            case aiohttp.ConnectionTimeoutError():
                problem = f"cannot connect{through} within {_CONNECT_TIMEOUT:g} s"
                return Broken(f"{problem}. Is the address right?", timed_out=True)
            case TimeoutError():
                problem = f"no whole reply{through} within {self._limits.timeout:g} s"
                return Broken(f"{problem} (see --timeout)", timed_out=True)
            case aiohttp.ClientConnectorCertificateError():
                return Untrusted(
                    f"its TLS certificate{through} is not trusted: {error.certificate_error}. For "
                    "a private authority, set SSL_CERT_FILE to the file of its certificate"
                )
            case aiohttp.ClientSSLError():
                return Broken(
                    f"the TLS handshake{through} failed. Should the URL begin with http://?"
                )
            case aiohttp.ClientHttpProxyError():
                return Broken(f"{proxy} refused the tunnel (HTTP {error.status})")
            case aiohttp.ClientConnectorError():
                reason = _reason(error.os_error)
                if proxy:
                    return Broken(f"cannot connect to {proxy} ({reason}). Is the proxy running?")
                return Broken(f"cannot connect ({reason}). Is the server running?")
        kind = type(error).__name__
        return Broken(f"the connection{through} broke or the reply was damaged ({kind})")


def _reason(error: OSError) -> str:
    if isinstance(error, ConnectionError) and error.errno:
        return os.strerror(error.errno).lower()
    return error.strerror or str(error) or type(error).__name__


def _trusted() -> ssl.SSLContext:
    """Return a TLS context that heeds SSL_CERT_FILE as it is now. aiohttp reads it at import."""
    context = ssl.create_default_context()
    context.set_alpn_protocols(["http/1.1"])
    return context


def _proxy_for(url: str) -> Proxy | None:
    """Return the proxy that the environment names for this URL, if any.

    aiohttp's `trust_env` would look it up for each request, and read ~/.netrc.
    """
    if is_loopback(url):
        return None
    from urllib.request import getproxies, proxy_bypass

    address = URL(url)
    text = None if proxy_bypass(address.host or "") else getproxies().get(address.scheme)
    if text is None:
        return None
    lower = f"{address.scheme}_proxy"
    variable = lower if os.environ.get(lower) else lower.upper()
    try:
        proxy = URL(text if "://" in text else f"http://{text}")
        if proxy.scheme in ("http", "https") and proxy.host and proxy.port:
            return Proxy(proxy, variable)
    except ValueError:
        pass
    raise InputError(f"{variable} must have the form http://HOST:PORT. Correct it, or unset it.")
