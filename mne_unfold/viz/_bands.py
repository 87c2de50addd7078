"""The pointwise confidence bands of a mixed model."""

from typing import Any

import numpy as np
from scipy import stats

from .._utils import check_ci, log_warning
from ..mixed import MixedFit, Tested, mixed_estimates_of, pointwise_test
from ._data import Baseline, Selection

NO_SLOPE = "\n(no random slope)"  # ends the title of a band that may be too narrow


class ModelBands:
    """Satterthwaite's bands around weighted sums of the fixed effects."""

    def __init__(self, fit: MixedFit, channel: Selection, ci: float) -> None:
        self._estimates = mixed_estimates_of(fit)
        self._channel, self._ci = channel, ci

    def draw(self, ax: Any, line: Any, row: np.ndarray) -> None:
        """Draw the band of a line, which is the sum with the weights in ``row``."""
        if not row.any():  # the line is zero by definition
            return
        test = pointwise_test(self._estimates, Tested("band", row[None], "band"))
        assert test.standard_error is not None
        at = test.df.ch_names.index(self._channel.names[0])
        error = test.standard_error.data[at] * self._channel.scale
        half = error * stats.t.isf((1 - self._ci) / 2, test.df.data[at])
        times, wave = line.get_data()
        looks = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
        ax.fill_between(times, wave - half, wave + half, **looks)

    def lack_a_slope(self, rows: Any) -> bool:
        """Tell whether some rows use a column that participants have no slope of."""
        return bool(np.array(list(rows))[:, self._estimates.without_slope].any())


def model_bands(
    fit: Any, channels: Selection, ci: float | None, baseline: Baseline = None
) -> ModelBands | None:
    """Return the bands of a mixed fit. If they would not hold, say why in the log."""
    check_ci(ci)
    if not isinstance(fit, MixedFit) or ci is None:
        return None
    if fit.baseline or baseline is not None:
        log_warning(
            "The mixed model is drawn without bands, because its variances are those "
            "of the trials without this baseline. Correct the trials, with "
            "group_trials(..., baseline=...) or their apply_baseline, and fit again."
        )
        return None
    if len(channels.names) > 1:
        log_warning(
            "The mixed model is drawn without bands, because each channel has its own "
            "model. Pick one, or fit the mean of several, made with "
            "mne.channels.combine_channels."
        )
        return None
    return ModelBands(fit, channels, ci)


def bands_note(fit: Any, bands: ModelBands | None, ci: float | None) -> str:
    """Return what a title says of a mixed fit's bands."""
    if not isinstance(fit, MixedFit) or ci is None:
        return ""
    if bands is None:
        return ", without bands"
    return f", with pointwise {100 * ci:g}% bands"


def without_alias(fit: Any, names: Any) -> Any:
    """Return one name or several as a mixed fit has them now."""
    if not isinstance(fit, MixedFit):
        return names
    renamed = mixed_estimates_of(fit).renamed
    if isinstance(names, str) or not np.iterable(names):
        return renamed(names)
    return [renamed(name) for name in names]
