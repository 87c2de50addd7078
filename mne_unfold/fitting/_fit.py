"""Fitting one recording, or one set of epochs."""

from dataclasses import replace
from functools import partial
from typing import Any

import mne
from mne.utils import verbose

from .._utils import (
    Seed,
    check_option,
    recording_warnings,
    resolve_rng,
    use_threads,
    warn,
)
from ..design import (
    Design,
    DesignSpec,
    DriftOption,
    Event,
    Events,
    Model,
    Options,
    design_for,
    design_for_epochs,
    samples_of,
    signal_channels,
)
from ..exceptions import DroppedDataWarning
from ..recording import (
    EpochChannels,
    Runs,
    Thresholds,
    loaded_epochs,
    pick_channels,
    pick_info,
    warn_if_picks_cut_projectors,
    warn_of_copied_runs,
)
from ..results import RegressionFit, estimates_of, with_warnings
from ..solvers import SolverLike, as_solver
from ._solve import Reader, fit_design


@verbose
def fit_raw(
    raw: Runs,
    model: Model | Design,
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
    picks: Any = None,
    deconvolve: bool = True,
    solver: SolverLike = "auto",
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> RegressionFit:
    """Estimate overlap-corrected responses from a continuous recording.

    Unusable samples (BAD annotations, ``reject``, ``flat``, NaN in a good picked
    channel) leave the fit, and their events stay in it. No response crosses a break.

    Parameters
    ----------
    raw : mne.io.Raw | list of mne.io.Raw
        The recording or its runs. It is not changed; if not loaded, it is streamed.
    model : dict | Design
        Maps a name to a formula, an :class:`Event` or a :class:`Signal`. The name
        selects annotations by description: exactly, or else by ``/`` tags. A
        :class:`Design` brings its own ``tmin`` to ``drift``.
    tmin, tmax : float
        The window of each response, in seconds, with both ends included.
    events : pandas.DataFrame | list of pandas.DataFrame | None
        An event table, or one per run, to use instead of the annotations' events.
    missing : "raise" | "drop" | "mean" | "median" | "marginal"
        What to do with a missing covariate; see :func:`make_design`.
    reject, flat : dict | None
        Peak-to-peak thresholds per channel type, in a moving window. They apply to all
        good channels of the type, picked or not.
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
    picks : str | array-like | slice | None
        The channels, as in MNE. None takes the data channels, bad ones included and
        still marked; if there are none, every channel but stim.
    deconvolve : bool
        False fits the same model at each lag separately (mass-univariate), on the
        events whose whole window is usable.
    solver : str | Ridge | ElasticNet | Smooth | Robust | callable
        "auto" picks "cholesky" or "cg" by size and free memory. "lsmr" iterates on the
        explicit matrix. "pinv" gives the shortest solution of a design that has many.
        A function gets X and y, as in :func:`mne.stats.linear_regression_raw`.
    n_jobs : int | None
        The number of threads, or -1 for all cores. None uses as many as NumPy does.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    fit : RegressionFit
        One :class:`RegressionEvoked` per coefficient.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Burns, Bigdely-Shamlo, Smith, Kreutz-Delgado and Makeig (2013). Comparison of
    averaging and regression techniques for estimating event related potentials.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> figure = fit["stimulus/stim_type[house]"].plot_joint()
    """
    solver = as_solver(solver)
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
    with use_threads(n_jobs), recording_warnings() as given:
        design, read, info = prepare(raw, model, picks, deconvolve, options)
        fit = fit_design(design, read, info, solver)
    return with_warnings(fit, given)


@verbose
def fit_epochs(
    epochs: mne.BaseEpochs,
    formula_or_model: str | Event | Model,
    *,
    picks: Any = None,
    missing: str = Options.missing,
    solver: SolverLike = "auto",
    rng: Seed = None,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> RegressionFit:
    """Fit a mass-univariate model to epochs, with their metadata as predictors.

    Overlap is not corrected. Epochs with NaN in a good channel are left out. Projectors
    stay applied or pending, as they do in ``epochs.average()``.

    Parameters
    ----------
    epochs : mne.Epochs
        The epochs, such as those of :func:`make_epochs`. They are not changed.
    formula_or_model : str | Event | dict
        A model whose names select from ``epochs.event_id``, or one formula for all
        epochs. Its keys then begin with the name of the event if there is only one,
        and with ``epochs/`` otherwise.
    picks, missing, solver, rng, random_state, n_jobs, verbose
        As in :func:`fit_raw`.

    Returns
    -------
    fit : RegressionFit
        One :class:`RegressionEvoked` per coefficient.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> epochs = uf.make_epochs(raw, "stimulus")
    >>> list(uf.fit_epochs(epochs, "1 + stim_type"))
    ['stimulus/Intercept', 'stimulus/stim_type[house]']
    """
    solver = as_solver(solver)
    epochs = loaded_epochs(epochs)
    info = pick_info(epochs.info, pick_channels(epochs.info, picks))
    seed = resolve_rng(rng, "random_state", random_state)
    with use_threads(n_jobs), recording_warnings() as given:
        warn_if_picks_cut_projectors(epochs.info, info.ch_names)
        design = design_for_epochs(epochs, formula_or_model, missing, seed)
        fit = fit_design(design, partial(EpochChannels.of, epochs), info, solver)
        design = estimates_of(fit).design
        n_lost = sum((~design.used(part)).sum() for part in design.event_parts)
        if n_lost:
            message = f"Left out {n_lost} epoch(s) with NaN in a good channel."
            warn(message, DroppedDataWarning)
    return with_warnings(fit, given)


def prepare(
    raw: Runs, model: Model | Design, picks: Any, deconvolve: bool, options: Options
) -> tuple[DesignSpec, Reader, mne.Info]:
    """Return the design, the reader and the picked channels for a recording."""
    check_option("deconvolve", deconvolve, (True, False))
    design, recording = design_for(raw, model, options)
    warn_of_copied_runs(recording.runs)
    design = replace(design, deconvolve=deconvolve)
    names = pick_channels(recording.info, picks, signal_channels(design))
    return (
        design,
        partial(samples_of, recording, design),
        pick_info(recording.info, names),
    )
