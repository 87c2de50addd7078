"""The time-frequency fit of a recording."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils import collecting_warnings, listing, option, warn
from ..design import Design
from ..exceptions import MismatchWarning
from ._baseline import Interval
from ._estimates import Estimates, Response
from ._face import Fit


class TFRFit(Fit, dict[str, Response]):
    """A dict from ``"<event>/<coefficient>"`` to time-frequency responses.

    Get one from :func:`fit_tfr` or :func:`read_fit`. Its values are
    :class:`~mne.time_frequency.AverageTFR`. Its methods use the fitted coefficients,
    and warn if you have changed a value in place, so change copies.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_tfr(raw, model, [10, 20], n_cycles=3, decim=5, picks="Oz")
    >>> changes = fit.with_baseline((-0.2, 0), mode="percent")
    >>> figure = uf.viz.plot_effects(changes, "stimulus", "stim_type")
    """

    _kind = "time-frequency fit"

    def __init__(self, estimates: Estimates) -> None:
        Fit.__init__(self, estimates)
        self.update({key: estimates.coefficient(key) for key in estimates.columns})

    @property
    def design(self) -> Design:
        """The :class:`Design` that was fitted, at the rate that ``decim`` left."""
        return Design(self._estimates.design)

    @property
    def freqs(self) -> np.ndarray:
        """The frequencies, in Hz."""
        assert self._estimates.spectrum is not None
        return self._estimates.spectrum.freqs.copy()

    def with_baseline(
        self,
        baseline: Interval | Mapping[Any, Interval | None] | None,
        mode: str = "mean",
    ) -> "TFRFit":
        """Return a fit whose responses are changes from a baseline.

        So are its effects, contrasts, plots and exports, and it is saved that way.

        Parameters
        ----------
        baseline : (float | None, float | None) | dict | None
            The interval whose mean is subtracted, as in
            :meth:`RegressionFit.with_baseline`.
        mode : "mean" | "percent" | "db"
            "mean" only subtracts it. "percent" then divides by the ongoing level of
            each channel and frequency, so that 0.5 is +50%, as in MNE. "db" gives that
            change in decibels. MNE's own ``apply_baseline`` cannot do either, because
            a coefficient does not hold that level.

        Returns
        -------
        fit : TFRFit
            A new fit. This one stays as it is.
        """
        return TFRFit(self._content().with_baseline(baseline, mode))

    def _content(self) -> Estimates:
        # As a dict it can be changed, and the change must not vanish in silence.
        estimates = self._estimates
        with collecting_warnings():  # they were given when the dict was filled
            fitted = {key: estimates.coefficient(key) for key in estimates.columns}
        changed = [
            key
            for key in {**fitted, **self}
            if not _is_same(self.get(key), fitted.get(key))
        ]
        if changed:
            warn(
                f"{listing(changed, 5)} of this TFRFit changed since it was fitted, "
                "but this uses the fitted coefficients. Change copies instead, and set "
                "a baseline with "
                + option("with_baseline", text="with_baseline")
                + ". To export or measure the changed ones, pass dict(fit).",
                MismatchWarning,
            )
        return estimates


def _is_same(one: Any, other: Any) -> bool:
    if type(one) is not type(other) or one.info["bads"] != other.info["bads"]:
        return False
    if one.ch_names != other.ch_names or not np.array_equal(one.times, other.times):
        return False
    if one.data.shape != other.data.shape:
        return False
    # Another machine may round otherwise, and a fit can be sent between them.
    slack = 1e-9 * np.abs(np.nan_to_num(other.data)).max()
    return bool(np.allclose(one.data, other.data, rtol=0, atol=slack, equal_nan=True))
