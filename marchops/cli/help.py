"""Help that shows a command's usual options first, and only names the rest."""

import argparse
import shutil
import textwrap
from collections.abc import Sequence
from typing import Any, NoReturn

from marchops.core.errors import InputError


class Parser(argparse.ArgumentParser):
    """``usual`` lists the options that ``--help`` explains, from the most important on.

    Without any, it explains them all, as ``--help-all`` otherwise does.
    """

    def __init__(self, *arguments: Any, usual: Sequence[str] = (), **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.usual = usual
        if usual:
            self.add_argument("--help-all", action=_HelpAll, nargs=0, help="explain every option")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")

    def format_help(self) -> str:
        if not self.usual:
            return super().format_help()
        shown = [each for each in self._actions if not each.option_strings]
        shown += [self._option_string_actions[flag] for flag in self.usual]
        # argparse has no public way to lay out a part of a parser.
        formatter: Any = self.formatter_class(prog=self.prog)
        formatter.add_usage(self.usage, [], [])
        formatter.add_text(self.description)
        formatter.start_section("the usual arguments")
        formatter.add_arguments(shown)
        formatter.end_section()
        lines = [formatter.format_help(), "for special cases (--help-all explains them):"]
        width = shutil.get_terminal_size().columns - 2
        wrapper = textwrap.TextWrapper(width, "  ", "      ", break_on_hyphens=False)
        for title, flags in self._others(shown).items():
            lines.append(wrapper.fill(f"{title}: {', '.join(flags)}"))
        return "\n".join(lines) + "\n"

    def _others(self, shown: list[argparse.Action]) -> dict[str, list[str]]:
        others: dict[str, list[str]] = {}
        for group in self._action_groups:
            for action in group._group_actions:  # noqa: SLF001
                if action not in shown and not action.dest.startswith("help"):
                    title = str(group.title).partition(" (")[0]
                    others.setdefault(title, []).append(action.option_strings[-1])
        return others


class _HelpAll(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(argparse.ArgumentParser.format_help(parser), end="")
        parser.exit()
