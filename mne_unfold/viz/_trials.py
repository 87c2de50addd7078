"""ERP images: single trials, sorted."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter1d

from .._utils import check_option, listing, unknown_name
from ..design import DesignSpec, EventPart
from ..events import label, link_events
from ..formula import factor_levels
from ..recording import Runs
from ..results import RegressionFit, estimates_of, prediction_for, select_columns
from ._checks import require_one_fit
from ._data import Baseline, as_collection, channels_for, rebased
from ._legends import add_legend
from ._style import COLORS, diverging, finish, make_axes, text, time_axes, time_extent

Names = str | Sequence[str] | None
_MOST_ROWS = 1000  # of an image, unless its smoothing leaves finer detail
_TITLES = {
    "raw": "Recorded",
    "modelled": "Modelled",
    "residual": "Residual",
    "corrected": "Overlap-corrected",
}


def plot_erp_image(
    fit: RegressionFit,
    raw: Runs,
    event: str,
    picks: Any = None,
    *,
    sort_by: str | None = None,
    direction: str = "next",
    split_by: str | None = None,
    keep: Names = None,
    remove: Names = None,
    kinds: str | Sequence[str] = ("raw", "modelled", "residual", "corrected"),
    sigma: float | None = None,
    baseline: Baseline = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot single trials as images, before and after overlap correction.

    Parameters
    ----------
    fit : RegressionFit
        The fit.
    raw : mne.io.Raw | list of mne.io.Raw
        The fitted recording.
    event : str
        The event to lock the trials to.
    picks, baseline, show
        As in :func:`plot_coefficients`.
    sort_by : str | None
        A column of the event table; or an event type, to sort by the latency of that
        neighbour and draw it as a line. Trials without a value come last. By default,
        the order of the recording.
    direction : "next" | "previous"
        Where to look for the neighbour.
    split_by : str | None
        A factor, or another column of the event table with few values. Each level gets
        a row of images, and a mean.
    keep, remove : str | list of str | None
        Event, term or coefficient names, as in
        :meth:`mne_unfold.RegressionFit.predict`. "modelled" is then predicted from
        those chosen. "corrected" loses the event's own terms that are not, and regains
        the responses to other event types that ``keep`` names.
    kinds : str | sequence of str
        Any of "raw", "modelled", "residual" and "corrected", which is the data minus
        the responses to all other events.
    sigma : float | None
        The width of the Gaussian that smooths across trials. By default, 1% of them.
    axes : matplotlib.axes.Axes | list of Axes | None
        One per kind, and that for each level of ``split_by``, for the images alone. A
        new figure has their means too.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The images share a colour scale, which outlying trials do not set.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> figure = uf.viz.plot_erp_image(fit, raw, "stimulus", "Cz", sort_by="button")
    """
    require_one_fit(fit)
    kinds = [kinds] if isinstance(kinds, str) or not np.iterable(kinds) else list(kinds)
    if not kinds:
        raise ValueError(f"kinds must be one of {listing(_TITLES)} or more, got none.")
    for kind in kinds:
        check_option("kinds", kind, list(_TITLES))
    check_option("direction", direction, ("next", "previous"))
    if sigma is not None and not (
        isinstance(sigma, Real) and 0 <= float(sigma) < np.inf
    ):
        raise ValueError(f"sigma must be a number of trials, 0 or more; got {sigma!r}.")
    estimates = estimates_of(fit)
    design, part = estimates.design, estimates.design.event_part(event)
    complete, times = design.complete(part), design.times(part)
    channels = channels_for(as_collection(fit), event, picks)
    keys, is_latency = _sort_keys(design, part, sort_by, direction)
    keys = keys[complete].reset_index(drop=True).sort_values(kind="stable")
    groups = {
        name: keys[members[keys.index]]
        for name, members in _split(design, part, split_by).items()
    }
    prediction = prediction_for(estimates, raw, None, channels.names)
    trials = [
        rebased(estimates.corrected(part, item) * channels.scale, times, baseline)
        for item in _trials(prediction, part, kinds, keep, remove)
    ]
    sigma = len(keys) / 100 if sigma is None else sigma
    cells = [[item[own.index] for item in trials] for own in groups.values()]
    typical = [_smoothed(_without_outliers(c), sigma) for row in cells for c in row]
    colors, n_kinds = diverging(*typical, percentile=99), len(kinds)
    n_images = n_kinds * len(groups)
    if axes is None:
        heights = [3 if split_by is None else 2.4] * len(groups) + [1.2]
        figure, panels = make_axes(
            None,
            n_images + n_kinds,
            n_kinds,
            (2.7, (1.1 if split_by is None else 1) * sum(heights) / len(heights)),
            height_ratios=heights,
            sharex=True,
            sharey="row",
        )
    else:
        figure, panels = make_axes(axes, n_images)
    order = f"{direction} {sort_by}" if is_latency else sort_by or "time"
    for at, ((name, own), row) in enumerate(zip(groups.items(), cells, strict=True)):
        extent = (*time_extent(times), 0.5, len(own) + 0.5)
        for ax, kind, data in zip(panels[at * n_kinds :], kinds, row, strict=False):
            image = ax.imshow(
                _smoothed(data, sigma),
                origin="lower",
                aspect="auto",
                extent=extent,
                **colors,
            )
            ax.axvline(0, color="black", linewidth=0.8)
            if is_latency:
                ax.plot(own, np.arange(len(own)) + 1, color="black", linewidth=1.2)
            ax.set(xlim=extent[:2], ylim=extent[2:], xlabel="Time (s)")
            ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
            if not at:
                ax.set_title(_TITLES[kind])
        lines = [name, f"Trial, by {order}"]
        panels[at * n_kinds].set_ylabel("\n".join(text(x, 24) for x in lines if x))
        for ax, data in zip(panels[n_images:], row, strict=False):
            ax.plot(times, data.mean(axis=0), color=COLORS[at])
    if axes is None:
        if split_by is not None:
            add_legend(panels[-1], panels[-1].get_lines(), list(groups), True)
        for ax in panels[n_images:]:
            time_axes(ax, times, f"Mean ({channels.unit})")
        for ax in panels:
            ax.label_outer()
        chosen = [
            f"{word} {_joined(names)}"
            for word, names in (("keeping", keep), ("without", remove))
            if names is not None
        ]
        title = ", ".join([f"{event} ({channels.label})", *chosen])
        figure.suptitle(text(title, max(25 * n_kinds, 45)))
    figure.colorbar(image, ax=panels[:n_images], label=channels.unit, extend="both")
    return finish(figure, show)


def _joined(names: Any) -> str:
    is_one = isinstance(names, str) or not np.iterable(names)
    return ", ".join(map(label, [names] if is_one else names)) or "nothing"


def _trials(
    prediction: Any, part: EventPart, kinds: Sequence[str], keep: Names, remove: Names
) -> list[np.ndarray]:
    """Return the (events, lags) of each kind, for the mean of the channels."""

    def read(kind: str, columns: np.ndarray | None = None) -> np.ndarray:
        if columns is None:
            return prediction.trials(part, kind).mean(axis=0)
        edges = np.cumsum([len(item) for item in prediction.responses])[:-1]
        pairs = zip(prediction.responses, np.split(columns, edges), strict=True)
        responses = [item * mask[:, None, None] for item, mask in pairs]
        return replace(prediction, responses=responses).trials(part, kind).mean(axis=0)

    if keep is None and remove is None:
        return [read(kind) for kind in kinds]
    if not {"modelled", "corrected"} & set(kinds):
        raise ValueError(
            "keep and remove change the 'modelled' and 'corrected' trials, but kinds "
            f"has only {listing(kinds)}. Add one of those."
        )
    chosen = select_columns(prediction.design, keep, remove)

    def of_kind(kind: str) -> np.ndarray:
        if kind == "modelled":
            return read(kind, chosen)
        if kind != "corrected":
            return read(kind)
        trials = read("residual") + read("corrected", chosen) - read("residual", chosen)
        others = chosen & ~np.isin(prediction.design.keys, part.keys)
        return trials if keep is None else trials + read("modelled", others)

    return [of_kind(kind) for kind in kinds]


def _split(
    design: DesignSpec, part: EventPart, split_by: str | None
) -> dict[str, np.ndarray]:
    """Mark the complete trials at each level of a column that some of them have."""
    complete = design.complete(part)
    if split_by is None:
        return {"": complete[complete]}
    known = dict.fromkeys([*part.covariates, *design.table])
    if not isinstance(split_by, str) or split_by not in known:
        raise ValueError(unknown_name("column", split_by, known))
    source = part.covariates if split_by in part.covariates else design.table
    column = source.loc[part.covariates.index[complete], split_by]
    levels = factor_levels(part).get(split_by) or pd.factorize(column, sort=True)[1]
    groups = {label(level): column.isin([level]) for level in levels}
    groups["(missing)"] = column.isna()
    groups = {name: members for name, members in groups.items() if members.any()}
    if len(groups) > len(COLORS):
        raise ValueError(
            f"split_by={split_by!r} has {len(groups)} values, and at most "
            f"{len(COLORS)} fit into a figure. For a covariate, use sort_by."
        )
    return {f"{split_by}={name}": own.to_numpy() for name, own in groups.items()}


def _without_outliers(trials: np.ndarray) -> np.ndarray:
    """Drop the trials whose peaks are far beyond the others', for a colour scale."""
    peaks = np.abs(trials).max(axis=1)
    low, high = np.percentile(peaks, [25, 75], method="lower")
    return trials[peaks <= max(high + 3 * (high - low), 1.5 * high)] if high else trials


def _smoothed(trials: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth across trials. Many are binned first, far more finely than sigma."""
    if not sigma:
        return trials
    n_rows = max(_MOST_ROWS, int(10 * len(trials) / sigma))
    if n_rows < len(trials):
        edges = np.linspace(0, len(trials), n_rows + 1).round().astype(int)
        sigma *= n_rows / len(trials)
        trials = np.add.reduceat(trials, edges[:-1]) / np.diff(edges)[:, None]
    return gaussian_filter1d(trials, sigma, axis=0)


def _sort_keys(
    design: DesignSpec, part: EventPart, sort_by: str | None, direction: str
) -> tuple[pd.Series, bool]:
    """Return a value per event, and whether these are a neighbour's latencies."""
    rows, table = part.covariates.index, design.table
    if sort_by is None:
        return pd.Series(part.onsets), False
    if not isinstance(sort_by, str | int):
        raise TypeError(f"sort_by must name one column or event, got {sort_by!r}.")
    for source in part.covariates, table:
        if sort_by in source:
            return source.loc[rows, sort_by], False
    # On the padded axis, runs follow one another.
    names = table["description"].copy()
    for modelled in design.event_parts:
        if modelled.name == label(sort_by):
            names[modelled.covariates.index] = modelled.name
    if label(sort_by) not in set(names):
        raise ValueError(
            unknown_name("column or event", sort_by, [*table, *names.unique()])
        )
    own = part.name if part.name == label(sort_by) else "\0own"
    names[rows] = own
    timed = pd.DataFrame(
        {"onset": design.positions / design.sfreq, "description": names}
    )
    linked = link_events(timed, own, sort_by, direction=direction)
    lags = linked.loc[rows, f"{label(sort_by)}_lag"]
    return (lags if direction == "next" else -lags).round(9), True
