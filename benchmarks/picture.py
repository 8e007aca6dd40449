"""The README's before-and-after picture."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import marchops as mo

if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*traces are dead")
    model, x = mo.modelling.shallow_contrast_model(), np.arange(-1200, 1201, 20.0)
    complete, smooth = mo.modelling.fd_survey(model, x, 0.008, 224), model.smoothed(20)
    survey = complete.masked(mo.modelling.live_pattern(len(x), dead=0.5))
    direct = mo.direct_arrival(survey, smooth, depth=750)
    results = {
        "Half of the shots dead": mo.standard(survey, direct),
        "Corrected with PSFs": mo.full_wavefield(survey, direct),
        "Complete data": mo.standard(complete, direct),
    }
    images = {label: mo.migrate(mo.redatum(fields), smooth) for label, fields in results.items()}
    figure, (top, bottom) = plt.subplots(
        2, 3, figsize=(11, 6), height_ratios=(3, 2), sharey="row", layout="constrained"
    )
    mo.plotting.panels(results, times=(0.2, 1.3), axes=top)
    for ax in mo.plotting.images(images, depths=(780, 1250), axes=bottom):
        ax.set_title("Image of the target")
    figure.savefig(Path(__file__).parents[1] / "docs" / "before-after.png", dpi=90)
