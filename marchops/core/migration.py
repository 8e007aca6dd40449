"""The headers of earlier format versions, in today's form."""

import ast
import json
from contextlib import suppress
from typing import Any


def migrated(header: dict[str, Any], version: int) -> dict[str, Any]:
    if version < 4:
        settings = header.get("settings", {})
        settings.pop("replaced", None)
        if "margin" in settings:
            header["margin"] = settings.pop("margin")
        _record_solvers(header)
    return header


def _record_solvers(entries: dict[str, Any]) -> None:
    """Wherever settings stand: in a result, a preparation, a piece or a checkpoint."""
    for key, value in entries.items():
        if key == "solver" and isinstance(value, dict):
            entries[key] = {kind: _solver(text) for kind, text in value.items()}
        elif key == "solver" and value is not None:
            entries[key] = _solver(value)
        elif isinstance(value, dict):
            _record_solvers(value)


def _solver(text: str) -> dict[str, Any]:
    """From the call that made it. That of a user's own class may be any text."""
    with suppress(SyntaxError, ValueError, TypeError, AttributeError, LookupError):
        call: Any = ast.parse(text, mode="eval").body
        name = ast.unparse(call.args[0]) if call.func.id == "Adapter" else call.func.id
        options = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
        return {"name": name, "options": json.loads(json.dumps(options))}
    return {"name": text, "options": {}}
