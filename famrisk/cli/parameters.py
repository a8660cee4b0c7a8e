"""From declared options to the parameters of a typer command."""

from collections.abc import Callable, Collection, Sequence
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from famrisk._options import NEGATABLE_SWITCH, SWITCH, Option
from famrisk.cli.console import reporting
from famrisk.cli.parsing import parse

Function = Callable[..., None]


def with_options(options: Sequence[Option], hidden: Collection[str] = ()) -> Callable[[Function], Function]:
    """Give a command these options. It receives their parsed values by name, and None for any that is not given.

    The help leaves out the ``hidden`` ones, which the command takes only to say why it refuses them. Bad input,
    there or in the command, becomes a message and an exit status.
    """

    def decorate(command: Function) -> Function:
        @wraps(command)
        def parsing(**given: Any) -> None:
            with reporting():
                command(**given | {option.name: parse(option, given[option.name]) for option in options})

        parameters = [each for each in signature(command).parameters.values() if each.annotation is typer.Context]
        parameters += [_parameter(option, option.name in hidden) for option in options]
        parsing.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        parsing.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return parsing

    return decorate


def _parameter(option: Option, hidden: bool) -> Parameter:
    default: Any = False if option.kind is SWITCH else option.default
    if option.flags:
        flags = ["/".join(option.flags)] if option.kind is NEGATABLE_SWITCH else option.flags
        declaration = typer.Option(*flags, metavar=option.metavar or None, help=option.help, hidden=hidden)
    else:
        declaration, default = typer.Argument(metavar=option.metavar, help=option.help), Parameter.empty
    annotation = Annotated[option.kind.as_flag, declaration]  # type: ignore[name-defined]
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
