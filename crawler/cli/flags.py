"""Give a command a flag for each declared option, and group the flags in its help."""

import inspect
from collections.abc import Callable
from functools import wraps
from itertools import groupby
from typing import Annotated, Any, get_origin

import typer
from typer.core import TyperCommand

from estimation.base.options import Option, declared, flag_of

Given = dict[str, Any]
"""The options that the user set, as keywords. So defaults live in the library alone."""

SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A base URL, a TOML file, a graph file, an installed backend, or a preset: bluesky, "
        "forgejo, gitea, github, mastodon, mediawiki, openalex, semantic-scholar.",
    ),
]

_Command = Callable[..., None]


def only(group: type, *names: str) -> list[Option]:
    return [declared(group)[name] for name in names]


def takes(*groups: type | list[Option]) -> Callable[[_Command], _Command]:
    """Return a decorator that adds these options as flags, and passes their values as `given`."""
    options = {
        option.name: option
        for group in groups
        for option in (group if isinstance(group, list) else declared(group).values())
    }
    flags = list(map(_parameter, options.values()))

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            values = [(flag, arguments.pop(flag.name)) for flag in flags]
            given = {
                flag.name: _value(options[flag.name], it)
                for flag, it in values
                if it is not flag.default and it != []
            }
            command(**arguments, given=given)

        signature = inspect.signature(command, eval_str=True)
        own = [parameter for name, parameter in signature.parameters.items() if name != "given"]
        run.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + flags}
        return run

    return decorate


def _value(option: Option, typed: Any) -> object:
    """Return a flag's value, as a number if it takes one.

    The option itself refuses what is no number, as it knows its range and an example.
    """
    if option.parse or option.kind not in (int, float):
        return typed
    try:
        return option.kind(typed)
    except ValueError:
        return option.checked(typed)


def _parameter(option: Option) -> inspect.Parameter:
    repeats = get_origin(option.kind) in (tuple, dict)
    kind = bool if option.kind is bool and not option.parse else list[str] if repeats else str
    flag = typer.Option(
        option.flag or flag_of(option.name),
        metavar=option.metavar or None,
        help=option.explanation + " May be repeated." * repeats,
        envvar=option.envvar,
        show_default=False,
        rich_help_panel=option.heading,
    )
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if option.default is False else None,
        annotation=Annotated[kind | None, flag],
    )


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        def heading(parameter: Any) -> str:
            return parameter.rich_help_panel or f"{parameter.param_type_name.title()}s"

        parameters = self.get_params(ctx)
        order = ["Arguments", "Options", *map(heading, parameters)]
        for title, group in groupby(
            sorted(parameters, key=lambda it: order.index(heading(it))), heading
        ):
            with formatter.section(title):
                formatter.write_dl([row for each in group if (row := each.get_help_record(ctx))])
