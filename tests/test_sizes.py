"""Sizes that no survey has are refused, before any memory is taken for them."""

import json
from pathlib import Path

import numpy as np
import pytest

import marchops as mo


def claiming(item, **entries):
    """It is saved with other entries in its header, and loaded."""
    item.save("saved.npz")
    arrays = dict(np.load("saved.npz"))
    header = json.loads(arrays["marchops"][0])
    for key, value in entries.items():
        header[key] = header[key] | value if isinstance(value, dict) else value
    np.savez("saved.npz", **arrays | {"marchops": [json.dumps(header)]})
    return mo.load("saved.npz")


def model(survey, dz=25.0):
    return mo.Model(np.full((len(survey.x), 29), 2000.0), survey.x, dz * np.arange(29))


def kill_list(text):
    Path("kill").write_text(text)
    return mo.io.read_kill_list("kill")


def prepared(**options):
    return mo.prepare(mo.modelling.example_records(12, 64), "line", condition=False, **options)


CASES = {
    "time axis": lambda s, d: mo.standard(s, d, latest=1e9),
    "at most 1,000,000": lambda s, d: mo.standard(s, d, 10**12),
    "window is empty": lambda s, d: mo.standard(s, d, upgoing_offset=1e9),
    "number of samples": lambda s, d: claiming(mo.standard(s, d, 1), samples=10**12),
    "may have 10,000,000": lambda s, d: claiming(mo.standard(s, d, 1), band={"nfft": 10**12}),
    "100,000 depths": lambda s, d: mo.migrate(s, model(s, 1e9)),
    "10,000 levels": lambda s, d: mo.image_levels(s, model(s), np.linspace(100, 600, 10**6)),
    "900 angles": lambda s, d: mo.angle_gathers(s, model(s), np.linspace(0, 30, 10**6)),
    "the model's size": lambda s, d: model(s).smoothed(1e12),
    "from the datum": lambda s, d: mo.to_datum(s, 1500, 0, 0, 1e12),
    "water_depth is 1e\\+12": lambda s, d: prepared(water_depth=1e12),
    "mute is 50": lambda s, d: prepared(mute=50),
    "GB of memory": lambda s, d: mo.modelling.example_records(10**6),
    "over 1000 columns": lambda s, d: kill_list("a," * 100_000 + "station\n" + "1,2\n" * 9),
}


@pytest.mark.parametrize("words", CASES)
def test_it_is_refused(words, tiny):
    with pytest.raises(mo.InputError, match=words):
        CASES[words](*tiny)
