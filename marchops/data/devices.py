"""Surveys, direct arrivals and results, between the host and a device."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

from marchops.core.arrays import Array, to_host
from marchops.data.demultipled import Demultipled
from marchops.data.direct_arrival import DirectArrival
from marchops.data.response import traces_on
from marchops.data.survey import Survey
from marchops.data.wavefields import Wavefields

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def placed(item: Any, device: Array | None) -> Any:
    """The item with its traces on the ``device`` of an array, or on the host for None.

    Lists and dicts are searched for such items. Whatever need not move is returned as it is.
    """
    move = partial(traces_on, device)
    if isinstance(item, Survey | DirectArrival) and (data := move(item.data)) is not item.data:
        item = copy(item)
        item.data = data
    elif isinstance(item, Wavefields):
        spectra = {name: move(each) for name, each in item.spectra.items()}
        if any(spectra[name] is not each for name, each in item.spectra.items()):
            item = replace(item, spectra=spectra)
    elif isinstance(item, Demultipled) and (data := move(item.data)) is not item.data:
        item = replace(item, data=data, multiples=move(item.multiples))
    elif type(item) in (list, tuple):
        item = type(item)(placed(each, device) for each in item)
    elif type(item) is dict:
        item = {key: placed(each, device) for key, each in item.items()}
    return item


def on_host(item: Any) -> Any:
    """As :func:`placed`, and also of a bare array."""
    return placed(to_host(item), None)


def run_on(device: Array | None, function: Callable[..., Any], item: Any, *rest: Any) -> Any:
    """``function(item, *rest)`` with that item on a device, and with the result on the host."""
    return on_host(function(placed(item, device), *rest))


def in_numpy(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Marks what runs on no device. Its arguments are copied to the host."""

    @wraps(function)
    def on_the_host(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        here = {name: on_host(each) for name, each in options.items()}
        return function(*map(on_host, arguments), **here)

    return on_the_host
