"""The options that describe a source, shared by `crawl` and `check`."""

from typing import Annotated

import typer

from estimation.errors import InputError

SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A base URL, a TOML file, a graph file, an installed backend, or a preset: bluesky, "
        "forgejo, gitea, github, mastodon, mediawiki, openalex, semantic-scholar.",
    ),
]
Params = Annotated[
    list[str] | None,
    typer.Option(
        "--param",
        metavar="KEY=VALUE",
        help="A parameter of the source, such as host=example.org. May be repeated.",
    ),
]
Contact = Annotated[
    str | None,
    typer.Option(
        metavar="EMAIL", help="How the API's operators can reach you. Default: $FAIRCRAWL_CONTACT."
    ),
]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="The time allowed for one request (30).")
]
Retries = Annotated[
    int | None, typer.Option(metavar="N", help="Further tries of a request after a passing error.")
]
MaxNeighbors = Annotated[
    int | None, typer.Option(metavar="N", help="Leave out nodes with longer lists, as too-large.")
]
Links = Annotated[
    str | None,
    typer.Option(metavar="KIND", help="How a directed API's lists count: union, mutual or out."),
]


def parse_params(pairs: list[str] | None) -> dict[str, str]:
    params = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError("--param takes KEY=VALUE, such as --param host=example.org.")
        params[key.strip()] = value
    return params
