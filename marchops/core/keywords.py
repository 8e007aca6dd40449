"""Keywords that several functions share, shown in the signature and the help of each."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar, get_args, is_typeddict

Documented = TypeVar("Documented", bound=Callable[..., Any])

SECTION = re.compile(r"^(?=[\w ]+\n-+$)", re.MULTILINE)
ENTRY = re.compile(r"^(?=\S)", re.MULTILINE)


def keywords_from(*owners: Any) -> Callable[[Documented], Documented]:
    """Spell out the ``**options: Unpack[Keywords]`` of a function or a class.

    Editors read that annotation, but ``help`` does not. So each of its keys joins the signature
    and the docstring, with the default and the text that the first of ``owners`` has for it.
    """

    def spell_out(item: Documented) -> Documented:
        function: Any = vars(item)["__init__"] if isinstance(item, type) else item
        signature = inspect.signature(function)
        *own, options = signature.parameters.values()
        types = get_args(options.annotation)[0].__annotations__
        defaults: dict[str, Any] = {}
        entries: dict[str, str] = {}
        for owner in reversed(owners):
            defaults |= _defaults(owner)
            entries |= _entries(owner)
        shown = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name))
            for name in types
        ]
        function.__signature__ = signature.replace(parameters=own + shown)
        if item.__doc__:  # Python's -OO removes docstrings.
            item.__doc__ = _with_section(item, dict.fromkeys(entries[name] for name in types))
        return item

    return spell_out


def _defaults(owner: Any) -> dict[str, Any]:
    if is_typeddict(owner):
        return {}
    parameters = inspect.signature(owner).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


def _entries(owner: Any) -> dict[str, str]:
    """The text under the Parameters of a numpydoc docstring, by each name that it describes."""
    entries: dict[str, str] = {}
    for section in SECTION.split(inspect.getdoc(owner) or ""):
        if section.startswith("Parameters\n"):
            for entry in ENTRY.split(section.split("\n", 2)[2])[1:]:
                names = entry.partition("\n")[0].partition(" : ")[0]
                entries |= dict.fromkeys(names.split(", "), entry.rstrip())
    return entries


def _with_section(item: Any, entries: dict[str, None]) -> str:
    summary, parameters, *rest = SECTION.split(inspect.cleandoc(item.__doc__) + "\n\n")
    others = "\n".join(["Other Parameters", "-" * 16, *entries]) + "\n\n"
    return "".join([summary, parameters, others, *rest]).rstrip() + "\n"
