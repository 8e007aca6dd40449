"""What a researcher might write: one kernel, response, product and recurrence."""

import numpy as np

import marchops as mo
from marchops.operators import Band, Kernel
from marchops.schemes import Product, Recurrence, distance


class LowRank(Kernel):
    def __init__(self, U, V):
        super().__init__((len(U), U.shape[1], V.shape[2]), U, V)

    def multiply(self, x, transpose):
        U, V = self.arrays
        return V.mT @ (U.mT @ x) if transpose else U @ (V @ x)


def low_rank(survey, rank=None, nfft=None):
    band = Band.between(0, 48, dt=survey.dt, nfft=nfft or 3 * len(survey.t))
    spectra = np.fft.rfft(survey.data, band.nfft).T[: band.stop].astype("complex64")
    U, s, V = np.linalg.svd(spectra)
    kernel = LowRank(U[..., :rank] * s[:, None, :rank], V[:, :rank].copy())
    return mo.Survey(mo.KernelResponse(kernel, band, len(survey.t)), survey.dt, survey.x)


class Flat(mo.Response):
    """A layered earth, of which one gather holds every offset."""

    def __init__(self, gather):
        self.gather, stations = gather, np.arange(len(gather))
        self.offsets = np.abs(stations - stations[:, None])
        self.shape = (len(gather), *gather.shape)

    def shots(self, indices):
        return self.gather[self.offsets[indices]]

    def kernel(self, band):
        return np.fft.rfft(self.gather, band.nfft).T[band.start : band.stop][:, self.offsets]


def flat(survey):
    return mo.Survey(Flat(survey.data[0]), survey.dt, survey.x)


class Reconstructed(Product):
    def __init__(self, problem):
        survey = mo.reconstruct(problem.survey, iterations=2)
        gathers = problem.f0.shape[2]
        super().__init__(
            mo.operators.MDC.from_traces(survey.data, problem.band, survey.dx, gathers)
        )


class Both(Recurrence):
    name, state, default_iterations = "both", ("f1_plus", "f1_minus", "u", "v"), 6

    def start(self, s):
        s.f1_plus = s.f0

    def advance(self, s, k):
        s.u = s.A(s.f1_plus, "T")
        s.f1_minus = s.theta_minus @ s.u
        s.v = s.A(s.reverse @ s.f1_minus, "Y1")
        old, s.f1_plus = s.f1_plus, s.f0 + s.theta @ s.reverse @ s.v
        return distance(s.f1_plus, old)

    def spectra(self, s):
        greens = {"g_minus": s.u - s.f1_minus, "g_plus": s.reverse @ s.f1_plus - s.v}
        return {"f1_minus": s.f1_minus, "f1_plus": s.f1_plus, **greens}
