"""The design as users see it, and how they make one."""

import numpy as np
import pandas as pd
from mne.utils import verbose
from scipy import sparse

from .._utils import Seed, TableRepr, require_memory, resolve_rng, spanset
from ..recording import Recording, Runs, Thresholds, pick_channels
from ._from_raw import design_for_raw
from ._model import Model
from ._options import DriftOption, Events, Options
from ._problem import nan_spans
from ._reuse import refitted
from ._spec import DesignSpec, signal_channels
from ._summary import describe_model, noise_gains, summarize, variance_inflation


class Design(TableRepr):
    """A model laid over a recording: its events, predictors and usable samples.

    Get one from :func:`make_design` or as ``fit.design``. It can be inspected before
    fitting, and passed to :func:`fit_raw` in place of the model.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> summary = design.summary()
    >>> fit = uf.fit_raw(raw, design)
    """

    def __init__(self, spec: DesignSpec) -> None:
        self._spec = spec

    @property
    def events(self) -> list[str]:
        """The names of the model's event types and signals."""
        return [part.name for part in self._spec.parts]

    @property
    def drift(self) -> float | str | None:
        """The seconds between the drift's knots, also for "auto"; or "constant"."""
        return self._spec.options["drift"]

    def matrix(self, event: str | int) -> pd.DataFrame:
        """Return the design matrix of one event type.

        Parameters
        ----------
        event : str | int
            Its name in the model.

        Returns
        -------
        matrix : pandas.DataFrame
            One row per event, in order of time and indexed by its row in the event
            table, and one column per coefficient.
        """
        part = self._spec.event_part(event)
        return pd.DataFrame(part.values.copy(), part.covariates.index, part.names)

    def expand(self) -> sparse.csr_array:
        """Build the time-expanded matrix, for inspection; no fit needs it.

        Returns
        -------
        matrix : scipy.sparse.csr_array
            One row per sample of the recording, zero where it is unusable. The columns
            go by coefficient, in model order, and within it by lag or basis function.
            A drift is not among them.
        """
        expansion = self._spec.continuous()
        require_memory(
            expansion.explicit_bytes(),
            "The time-expanded matrix",
            "Crop the recording.",
        )
        positions = spanset.to_samples(self._spec.timeline.pieces)
        usable = spanset.contains(expansion.usable, positions)
        rows = expansion.explicit(positions[usable])
        pointers = rows.indptr[np.r_[0, np.cumsum(usable)]]
        shape = len(positions), expansion.n_unknowns
        return sparse.csr_array((rows.data, rows.indices, pointers), shape=shape)

    def vif(self) -> pd.Series:
        """Return the variance inflation factor of each predictor.

        Returns
        -------
        vif : pandas.Series
            By coefficient key, without intercepts and signals: ``1 / (1 - R²)`` from
            regressing its column on the others of its event type. 1 is independent,
            and infinity is not estimable. Overlap in time does not enter; for that see
            :meth:`noise_gain`.
        """
        return variance_inflation(self._spec)

    def noise_gain(self) -> pd.Series:
        """Return how many times noisier each coefficient is than without overlap.

        It is the ratio of standard errors of a least-squares fit, for noise whose power
        falls as 1/f. A drift counts as overlap, and then a response's overall level
        counts too; without one it is left out. An intercept is taken at the mean of
        the predictors, and a signal is compared with a white one of equal power.

        Returns
        -------
        gain : pandas.Series
            By key. 1 means that overlap costs nothing, 1 to 3 is usual, and above 6 a
            fit warns of events (above 3 if a predictor follows the gap to the next
            one), unless it is the level's alone, which a baseline removes. Smooth
            signals always have a high gain.
            If the design cannot be estimated, the coefficients at fault are
            infinite, and the rest NaN.
        """
        return noise_gains(self._spec)

    def summary(self) -> pd.DataFrame:
        """Account for the events and the data of each event type.

        Returns
        -------
        summary : pandas.DataFrame
            ``events_found``, ``events_used`` and ``values_imputed``;
            ``seconds_modelled``; the seconds of its windows that are ``lost_edge``
            (past an end or a break), ``lost_annotation``, ``lost_reject``,
            ``lost_flat``, ``lost_nan`` and ``lost_dropped`` (usable, but their event
            was dropped), each counted once, in this order; ``share_overlapped``,
            the share of the modelled time that lies in more than one event's window;
            and the largest :meth:`noise_gain` of its coefficients.
        """
        return summarize(self._spec)

    def _describe(self) -> tuple[str, pd.DataFrame]:
        design = self._spec
        n_unknowns = sum(shape.n_columns * shape.n_functions for shape in design.shapes)
        total = sum(design.timeline.run_lengths)
        heading = (
            f"{n_unknowns:,} unknowns, {total / design.sfreq:,.1f} s at "
            f"{design.sfreq:g} Hz, {spanset.size(design.usable) / total:.1%} usable"
        )
        return heading, describe_model(design)


@verbose
def make_design(
    raw: Runs,
    model: Model,
    *,
    tmin: float = Options.tmin,
    tmax: float = Options.tmax,
    events: Events = None,
    missing: str = Options.missing,
    reject: Thresholds = None,
    flat: Thresholds = None,
    reject_window: float = Options.reject_window,
    reject_by_annotation: bool = Options.reject_by_annotation,
    rng: Seed = None,
    random_state: Seed = None,
    proj: bool = Options.proj,
    drift: DriftOption = None,
    verbose: bool | str | int | None = None,
) -> Design:
    """Lay a model over a recording, to inspect it before fitting.

    Parameters
    ----------
    raw : mne.io.Raw | list of mne.io.Raw
        The recording or its runs, loaded or not. It is not changed.
    model : dict
        Maps a name to a formula, an :class:`Event` or a :class:`Signal`. The name
        selects annotations by description: exactly, or else by ``/`` tags.
    tmin, tmax : float
        The window of each response, in seconds, with both ends included.
    events : pandas.DataFrame | list of pandas.DataFrame | None
        An event table, or one per run, to use instead of the annotations' events.
        BAD annotations and breaks still count.
    missing : "raise" | "drop" | "mean" | "median" | "marginal"
        What to do with a missing covariate. "marginal" draws from the observed values
        of the event type. Under "mean" and "median" a factor gets its most frequent
        level.
    reject, flat : dict | None
        Peak-to-peak thresholds per channel type, as in
        :func:`annotate_peak_to_peak`. They apply to all good channels of the type,
        picked or not.
    reject_window : float
        The seconds over which ``reject`` and ``flat`` judge, and which they mask. With
        frequent blinks, 0.5 keeps far more data.
    reject_by_annotation : bool
        Whether to leave out the samples under BAD annotations.
    rng : int | numpy.random.Generator | None
        The seed for ``missing="marginal"``.
    random_state : int | numpy.random.Generator | None
        The older name of ``rng``. Give only one of them.
    proj : bool
        Whether to apply pending projectors, such as an average reference, before
        picking channels and before ``reject``.
    drift : None | "auto" | "constant" | float
        What to fit beside the responses, in each segment between breaks: nothing, a
        level, or a cubic spline with knots at most this many seconds apart. "auto"
        suits unfiltered data, and zero-phase filters up to 1 Hz: 5 s, or about
        ``0.4 / raw.info["highpass"]`` if that is less. Without a drift, an offset or a
        high-pass filter can make conditions differ.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    design : Design
        The design.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> summary = design.summary()
    >>> gains = design.noise_gain()
    """
    options = Options(
        tmin=tmin,
        tmax=tmax,
        events=events,
        missing=missing,
        reject=reject,
        flat=flat,
        reject_window=reject_window,
        reject_by_annotation=reject_by_annotation,
        random_state=resolve_rng(rng, "random_state", random_state),
        proj=proj,
        drift=drift,
    )
    design, recording = design_for(raw, model, options)
    # A channel that is all NaN is for the fit to refuse, if it is picked at all.
    names = pick_channels(recording.info, None, signal_channels(design))
    found = nan_spans(recording, design, names)
    partly = [
        spans for spans in found if spanset.size(spans) < spanset.size(design.usable)
    ]
    return Design(design.losing_nan(partly))


def design_for(
    raw: Runs, model: Model | Design, options: Options
) -> tuple[DesignSpec, Recording]:
    """Return a ready design's content or a new one, and the recording as it is read."""
    if isinstance(model, Design):
        recording = Recording(raw, model._spec.options["proj"])
        return refitted(model._spec, recording, options), recording
    recording = Recording(raw, options.proj)
    return design_for_raw(recording, model, options), recording


def spec_of(design: Design) -> DesignSpec:
    """Return what a design holds. It is no member, since those are promises."""
    return design._spec
