"""From fits to the numbers that a figure shows."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.utils import logger
from scipy import stats

from .._utils import check_ci, listing
from ..design import Design, DesignSpec, EventPart, SignalPart, spec_of
from ..formula import DesignMatrix, Factor
from ..mixed import MixedFit
from ..recording import pick_channels, unit_of
from ..results import (
    Collection,
    Estimates,
    Fit,
    FitCollection,
    RegressionFit,
    Response,
    TFRCollection,
    TFRFit,
    bad_in_any,
    comparable_keys,
    first_design,
    members_of,
    select_columns,
    stack,
)
from ._checks import USE_IMAGES

Fits = RegressionFit | MixedFit | FitCollection
AnyFits = Fits | TFRFit | TFRCollection
Baseline = tuple[float | None, float | None] | None
_INSTEAD = {
    "TFRFit": USE_IMAGES,
    "TFRCollection": USE_IMAGES,
    "ClusterResult": " Use its own plot().",
    "RegressionEvoked": " Pass the fit that it is from, or use its own plot().",
    "Design": " Fit it first, with fit_raw.",
    "list": " Join fits with FitCollection(fits).",
    "dict": " Join fits with FitCollection(fits).",
}


class Selection(NamedTuple):
    """The channels whose mean is shown, and how to show their unit."""

    names: list[str]
    scale: float
    unit: str

    @property
    def label(self) -> str:
        """The channels, for a title."""
        few = len(self.names) <= 3
        return ", ".join(self.names) if few else f"mean of {len(self.names)} channels"

    def waves(self, evokeds: Sequence[mne.Evoked], baseline: Baseline) -> np.ndarray:
        """Return one waveform per response."""
        waves = stack(evokeds, self.names).mean(axis=2) * self.scale
        return rebased(waves, evokeds[0].times, baseline)


def as_collection(
    fit: Any, argument: str = "This plot", *, takes_tfr: bool = False
) -> Collection:
    """Let one fit be treated as a collection of one."""
    if not isinstance(fit, AnyFits if takes_tfr else Fits):
        kind, others = type(fit).__name__, "a MixedFit"
        if takes_tfr:
            others += ", a TFRFit or a TFRCollection"
        raise TypeError(
            f"{argument} takes a RegressionFit or a FitCollection, or {others}; got "
            f"{kind}.{_INSTEAD.get(kind, '')}"
        )
    if isinstance(fit, TFRFit):
        return TFRCollection([fit])
    return Collection([fit]) if isinstance(fit, Fit) else fit


def first_of(collection: Collection) -> Estimates:
    """Return what the first fit holds."""
    return next(iter(members_of(collection).values()))


def effects_of(
    collection: Collection, event: str, values: Any = None
) -> dict[str, list[Response]]:
    """Return ``effects``. One fit has no peers to consult, and no name for errors."""
    if len(collection.fits) > 1:
        return collection.effects(event, values)
    effects = first_of(collection).effects(event, values, "average")
    return {key: [response] for key, response in effects.items()}


def check_participants(collection: Collection, show_participants: bool) -> None:
    """Refuse to show participants where there are none."""
    fits = members_of(collection).values()
    if show_participants and any(fit.blocks is not None for fit in fits):
        raise ValueError(
            "show_participants=True, but these are replicates: pseudo-values, which "
            "are far noisier than any response. Their band shows the uncertainty."
        )
    if show_participants and len(fits) < 2:
        raise ValueError(
            "show_participants=True, but this is one fit. Pass a FitCollection, as "
            "fit_group returns."
        )


def factors_of(matrix: DesignMatrix, key: str) -> list[Factor]:
    """Return the factors of the term that a coefficient belongs to."""
    return matrix.coding.factors_at(matrix.keys.index(key))


def is_slope(part: DesignMatrix | SignalPart, key: str) -> bool:
    """Return whether a coefficient is per unit of its predictor."""
    return isinstance(part, SignalPart) or any(
        factor.kind == "numeric" for factor in factors_of(part, key)
    )


def response_unit(part: DesignMatrix | SignalPart, unit: str) -> str:
    """Return the unit of a response; a boxcar's is per second of stimulus."""
    lasts = part.durations if isinstance(part, EventPart) else None
    if not lasts or lasts.kind != "boxcar":
        return unit
    return f"({unit})/s" if "/" in unit else f"{unit}/s"


def coefficient_unit(part: DesignMatrix | SignalPart, key: str, unit: str) -> str:
    """Return the unit of a coefficient, of a part or of a mixed model's matrix."""
    unit = response_unit(part, unit)
    return f"{unit} per unit" if is_slope(part, key) else unit


def design_of(design: Any) -> DesignSpec:
    """Return what a Design holds, or that of a fit."""
    if isinstance(design, RegressionFit | TFRFit):
        design = design.design
    if not isinstance(design, Design):
        advice = ""
        if isinstance(design, Collection):
            advice = " Pass one of its fits, as group.fits[name]."
        elif isinstance(design, MixedFit):
            advice = " Pass one participant's, from make_design or fit_raw."
        raise TypeError(
            "This plot takes a Design or a RegressionFit, or a TFRFit; got "
            f"{type(design).__name__}.{advice}"
        )
    return spec_of(design)


def select_keys(collection: Collection, keys: Any, limit: int) -> list[str]:
    """Return the coefficients that names select; by default, as many as can be read."""
    design = first_design(collection)
    if keys is not None:
        if not np.size(keys):
            raise ValueError(f"keys is empty. Name some of {listing(design.terms)}.")
        return np.array(design.keys)[select_columns(design, keys, None)].tolist()
    chosen = comparable_keys(collection)
    if len(chosen) > limit:
        terms = [own for own in design.terms.values() if len(own) < 4]
        of_narrow_terms = [key for own in terms for key in own if key in chosen]
        shown = (of_narrow_terms or chosen)[:limit]
        logger.warning(
            f"Showing {len(shown)} of {len(chosen)} coefficients; choose with keys=."
        )
        return shown
    return chosen


def select_channels(groups: Sequence[Sequence[mne.Evoked]], picks: Any) -> Selection:
    """Resolve ``picks``; by default, the good channel with the clearest responses."""
    info, bads = groups[0][0].info, bad_in_any(groups[0])
    picked = pick_channels(info, picks)
    names = [name for name in picked if name not in bads] or picked
    types = info.get_channel_types([info.ch_names.index(name) for name in names])
    if picks is None:
        names = [
            name for name, kind in zip(names, types, strict=True) if kind == types[0]
        ]
        names = [names[_clearest(groups, names)]]
    elif len(set(types)) > 1:
        raise ValueError(
            f"picks has {listing(dict.fromkeys(types))} channels, which have no common "
            "mean. Pick one type."
        )
    return Selection(names, *unit_of(types[0]))


def _clearest(groups: Sequence[Sequence[mne.Evoked]], names: list[str]) -> int:
    """Return the channel whose responses vary most for their noise.

    Each response counts in units of its median channel's noise, so neither the unit of
    a predictor nor a poorly determined coefficient decides. Noise is known only
    roughly, so up to twice the median's, all channels count as equally noisy. That also
    keeps a nearly flat channel from winning.
    """
    signal, noise = np.zeros(len(names)), np.zeros(len(names))
    count = 0
    for times, data in _waveforms(groups, names):
        count += 1
        data -= data.mean(axis=1, keepdims=True)
        power, own = data.mean(axis=0).var(axis=0), _noise(data, times)
        if typical := max(np.median(own), 1e-6 * power.max()):
            signal += power / typical
            noise += own / typical
    return int(np.argmax(signal / noise.clip(2 * count)))


def _waveforms(
    groups: Sequence[Sequence[Response]], names: list[str]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the times, and (fits, times, channels), of each group and frequency."""
    for group in groups:
        data = np.nan_to_num(stack(group, names))
        by_frequency = data.reshape(*data.shape[:2], -1, len(names))
        for own in np.moveaxis(by_frequency, 2, 0):
            yield group[0].times, own


def _noise(data: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Estimate each channel's noise variance in the mean of (fits, times, channels)."""
    if len(data) > 2:
        return np.asarray(data.var(axis=0, ddof=1).mean(axis=0) / len(data))
    mean, estimates = data.mean(axis=0), [np.zeros(data.shape[2])]
    if len(times) > 3:  # what white noise would give; a smooth response adds little
        estimates.append(np.diff(mean, 2, axis=0).var(axis=0) / 6)
    # Slow noise shows before the onset. The earlier half has least of any response.
    early = mean[: np.count_nonzero(times < 0) // 2]
    if len(early) > 3:
        estimates.append(np.mean((early - np.median(mean, axis=0)) ** 2, axis=0))
    return np.asarray(np.max(estimates, axis=0))


def rebased(data: np.ndarray, times: np.ndarray, baseline: Baseline) -> np.ndarray:
    """Subtract the baseline along the last axis."""
    if baseline is None:
        return data
    try:
        return np.asarray(mne.baseline.rescale(data, times, baseline, verbose=False))
    except (TypeError, ValueError):
        raise ValueError(
            f"baseline must be two times in seconds within the window, {times[0]:g} to "
            f"{times[-1]:g} s, such as (None, 0); got {baseline!r}."
        ) from None


def draw_mean(
    ax: Any,
    times: np.ndarray,
    waves: np.ndarray,
    ci: float | None,
    each: bool = False,
    **line: Any,
) -> Any:
    """Draw the mean of some waveforms in a confidence band, and return its line.

    With ``each``, the waveforms themselves lie behind it as thin lines.
    """
    check_ci(ci)
    mean = waves.mean(axis=0)
    (drawn,) = ax.plot(times, mean, linewidth=2 if each else 1.4, **line)
    if ci and len(waves) > 1:
        half = stats.t.isf((1 - ci) / 2, len(waves) - 1) * stats.sem(waves, axis=0)
        ax.fill_between(
            times, mean - half, mean + half, color=line["color"], alpha=0.2, linewidth=0
        )
    if each:
        thin = {"linewidth": 0.5, "alpha": np.clip(1.3 / len(waves) ** 0.5, 0.15, 0.5)}
        style = {"color": line["color"], "linestyle": drawn.get_linestyle()}
        ax.plot(times, waves.T, zorder=1, **thin, **style)
    return drawn


def channels_for(collection: Collection, event: str, picks: Any) -> Selection:
    """Resolve ``picks`` by the mean response to an event, which is not itself shown."""
    means = []
    for estimates in members_of(collection).values():
        part = estimates.design.event_part(event)
        means.append(estimates.response({part: part.values.mean(axis=0)}, part.name, 1))
    common = set.intersection(*(set(mean.ch_names) for mean in means))
    names = [name for name in means[0].ch_names if name in common]
    return select_channels([[mean.reorder_channels(names) for mean in means]], picks)
