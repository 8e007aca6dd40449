"""What varies smoothly along the line, and so belongs to the earth."""

import numpy as np
from scipy.ndimage import median_filter

# The smoothest of these that predicts each station about as well as any is taken: the number of
# neighbours, and the degree of the polynomial through them.
FITS = ((96, 0), (32, 1), (14, 2), (6, 2))
STEP = 3  # Times the deviation from which one station stands out.
AS_WELL = 1.7  # Over the root of their count, it is about two standard errors of a mean error.
OUTLYING = 5  # Median deviations, beyond which a station has no say in its neighbours' trend.


def without_trend(
    places: np.ndarray, values: np.ndarray, least: float, sections: bool
) -> np.ndarray:
    """(station, column) values, each less what its neighbours predict.

    The first column tells which stations stand out, by ``least`` or more, and how smooth to be.
    With ``sections`` a lasting step stays in the result. Otherwise it belongs to the trend.
    """
    slope = median_filter(np.diff(values[:, 0]) / np.diff(places), 9, mode="mirror")
    level = values[:, 0] - np.append(0, np.cumsum(slope * np.diff(places)))
    smooth = median_filter(level, 9, mode="mirror")
    deviation = np.abs(level - smooth)
    # By chance the two medians can follow half of a few uneven stations. Their bends cannot: of
    # normal values, this quantile is 1.4 median deviations.
    bends = np.quantile(np.abs(np.diff(values[:, 0], 2)), 0.3) / 1.4
    trusted = deviation <= (usual := OUTLYING * max(np.median(deviation), bends) + least)
    jumps = np.diff(smooth, prepend=smooth[0])
    links = np.diff(values, axis=0, prepend=values[:1])
    doubts = np.abs(links - links[:, :1]).mean(axis=1)
    lasting = np.abs(jumps) > np.maximum(STEP * usual, OUTLYING * doubts)
    steps = np.cumsum(jumps * lasting)[:, None]
    values = values - (steps := steps - np.quantile(steps, 0.5, method="inverted_cdf"))
    left = [values - _predicted(places, values, trusted, *fit) for fit in FITS]
    errors = np.array([np.mean(np.abs(each[trusted, 0])) for each in left])
    as_well = 1 + AS_WELL / np.sqrt(len(places))
    return left[int(np.argmax(errors <= as_well * errors.min()))] + steps * sections


def _predicted(
    places: np.ndarray, values: np.ndarray, trusted: np.ndarray, count: int, degree: int
) -> np.ndarray:
    """By a polynomial through the nearest trusted stations but the one itself."""
    known = np.flatnonzero(trusted)
    count = min(count + 1, len(known))
    first = (np.searchsorted(known, np.arange(len(places))) - count // 2).clip(
        0, len(known) - count
    )
    around = known[first[:, None] + np.arange(count)]
    distance = places[around] - places[:, None]
    distance /= np.abs(distance).max(axis=1, keepdims=True).clip(1e-300)
    terms = distance[..., None] ** np.arange(min(degree, max(count - 3, 0)) + 1)
    weights = np.linalg.pinv(terms * (distance != 0)[..., None])[:, 0]
    return np.einsum("sn,snc->sc", weights, values[around])
