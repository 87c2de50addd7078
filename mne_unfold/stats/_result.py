"""The result of a permutation test, and its tables."""

from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from .._utils import check_ci, collecting_warnings, listing, option, warn
from ..exceptions import PowerWarning
from ..recording import channel_rows, pick_channels
from ..results import Response, Result, describe_response, rebuild_response
from ._adjacency import isolated_channels
from ._scores import lattice
from ._stack import is_tfr
from ._waves import Waves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 10  # clusters, in a notebook
_WAVE_COLUMNS = ["curve", "tested", "time", "value", "low", "high"]


@dataclass(frozen=True, eq=False, repr=False)
class ClusterResult(Result):
    """The result of :func:`cluster_test` or :func:`group_test`.

    A small p-value says that the conditions differ. It does not say that the effect
    begins or ends exactly where the mask does. Only with ``threshold="max"`` does each
    marked point have an effect of its own.

    Attributes
    ----------
    t : mne.Evoked | mne.time_frequency.AverageTFR
        The same object as :attr:`stat`, so in an F test it holds F.
    p : array, shape (n_channels, n_times) or (n_channels, n_freqs, n_times)
        The corrected p-values. With a cluster-forming threshold, each point has that of
        its cluster, and 1 outside any.
    threshold : dict | float | "max"
        The steps of TFCE, or the cluster-forming value of the statistic.
    adjacency : scipy.sparse.csr_array
        The neighbours of each tested channel.
    null_distribution : array
        The largest score of each permutation, beginning with the observed one.
    degrees_of_freedom : tuple of int
        One number for t, and two for F. For Welch's t it is that of Student's.
    term : str | None
        What :func:`group_test` tested.
    smallest_p : float
        The least p that so many participants allow, whatever their data. The lowest
        that was found is ``p.min()``.
    tail : 0 | 1 | -1
        Whether both signs of t were tested, or one. It is 0 for F.
    description : str
        The kind of test in words, which say what a positive t means, and where a term
        inside an interaction is tested.
    notes : tuple of str
        What to know before reporting it: too few participants, channels without
        neighbours, and the warnings that the test gave, even if they were silenced.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> result = uf.cluster_test(group["word/rare"], rng=0)
    >>> table = result.clusters()
    >>> figure = result.plot_clusters()
    """

    t: Response
    p: np.ndarray
    threshold: dict[str, float] | float | str
    adjacency: sparse.csr_array
    null_distribution: np.ndarray
    _: KW_ONLY
    degrees_of_freedom: tuple[int, ...] = ()
    term: str | None = None
    smallest_p: float = 0.0
    tail: int = 0
    description: str = ""
    notes: tuple[str, ...] = ()
    _waves: Waves | None = None

    _kind: ClassVar[str] = "cluster test"

    @property
    def stat(self) -> Response:
        """The t or F values, as an Evoked or AverageTFR whose ``comment`` says which.

        Plot an Evoked of them with ``scalings=1``.
        """
        return self.t

    def mask(self, alpha: float = 0.05) -> np.ndarray:
        """Mark the significant points, for ``stat.plot_image`` and its kin.

        Parameters
        ----------
        alpha : float
            The family-wise error rate. It warns if no data could have reached it.

        Returns
        -------
        mask : array of bool, in the shape of ``p``
            Where ``p`` is at most ``alpha``.
        """
        if not (isinstance(alpha, Real) and 0 < float(alpha) < 1):
            raise ValueError(
                f"alpha must lie between 0 and 1, such as 0.05, got {alpha!r}."
            )
        count = len(self.null_distribution)
        if self.smallest_p > alpha:
            warn(too_few_participants(self.smallest_p, alpha), PowerWarning)
        elif count and 1 / count > alpha:
            warn(
                f"With {count} permutations p is at least {1 / count:.3g}, so nothing "
                f"can reach {alpha:g}. Raise "
                + option("n_permutations", text="n_permutations")
                + f" to {10 / alpha:.0f}.",
                PowerWarning,
            )
        return self.p <= alpha

    def clusters(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row for each connected region of significant points of one sign.

        Parameters
        ----------
        alpha : float
            The family-wise error rate.

        Returns
        -------
        table : pandas.DataFrame
            ``tmin``, ``tmax``, a list of ``channels``, then ``peak_channel``,
            ``peak_time`` and ``peak_stat`` of the most extreme statistic, and the
            region's lowest ``p``, by which the rows are sorted. Time-frequency
            results also have ``fmin``, ``fmax`` and ``peak_freq``.
        """
        inside = np.flatnonzero(self.mask(alpha))
        points = self._table(inside)
        values = points[self._name]
        edges = lattice(self.adjacency, self.p.shape[1:])[inside][:, inside].tocoo()
        positive = values.to_numpy() > 0
        edges.data &= positive[edges.row] == positive[edges.col]
        edges.eliminate_zeros()
        labels = connected_components(edges, directed=False)[1]
        regions = points.groupby(labels)
        peaks = points.loc[values.abs().groupby(labels).idxmax()].reset_index()
        axes = ["time", "freq"] if is_tfr(self.stat) else ["time"]
        table = pd.DataFrame(
            {
                **{
                    f"{axis[0]}{end}": regions[axis].agg(end)
                    for axis in axes
                    for end in ("min", "max")
                },
                "channels": regions["channel"].unique().map(list),
                **{f"peak_{axis}": peaks[axis] for axis in ["channel", *axes]},
                "peak_stat": peaks[self._name],
                "p": regions["p"].min(),
            }
        )
        order = np.lexsort((-table["peak_stat"].abs(), table["p"]))
        return table.iloc[order].reset_index(drop=True)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the result as a tidy table.

        Returns
        -------
        table : pandas.DataFrame
            ``channel``, ``freq`` if there are frequencies, ``time``, ``t`` or ``F``,
            and ``p``.
        """
        return self._table(np.arange(self.p.size))

    def waveforms(
        self,
        picks: Any,
        *,
        fmin: float | None = None,
        fmax: float | None = None,
        ci: float | None = 0.95,
    ) -> pd.DataFrame:
        """Return what was compared, for the mean of some channels, with its bands.

        The bands are pointwise, and come from each participant's mean over the
        channels. Those of repeated measures leave out each participant's own level.

        Parameters
        ----------
        picks : str | array-like | slice
            Tested channels of one type, such as the ``channels`` of a cluster.
        fmin, fmax : float | None
            The frequencies to average, in Hz, of a time-frequency result.
        ci : float | None
            The level of the bands. With None, they are NaN.

        Returns
        -------
        table : pandas.DataFrame
            The name of each ``curve``, whether it is ``tested`` against zero, ``time``,
            ``value``, ``low`` and ``high``, in the units of the responses. It is empty
            if the result has kept no responses.
        """
        check_ci(ci)
        stat, band = self.stat, self._band(fmin, fmax)
        rows = channel_rows(stat.ch_names, pick_channels(stat.info, picks))
        if len(types := dict.fromkeys(stat.info.get_channel_types(rows))) > 1:
            raise ValueError(
                f"picks has {listing(types)} channels, which have no common mean. Pick "
                "one type."
            )
        if self._waves is None:
            return pd.DataFrame(columns=_WAVE_COLUMNS)
        tables = []
        for label, value, error, freedom, is_tested in self._waves.over(rows, band):
            half = error * (special.stdtrit(freedom, (1 + ci) / 2) if ci else np.nan)
            columns = label, is_tested, stat.times, value, value - half, value + half
            tables.append(pd.DataFrame(dict(zip(_WAVE_COLUMNS, columns, strict=True))))
        return pd.concat(tables, ignore_index=True)

    def plot(
        self,
        alpha: float = 0.05,
        *,
        picks: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the t or F values, with the significant points outlined.

        Parameters
        ----------
        alpha, picks, axes, show
            As in :func:`mne_unfold.viz.plot_cluster_test`.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz import plot_cluster_test

        return plot_cluster_test(self, alpha, picks=picks, axes=axes, show=show)

    def plot_clusters(
        self,
        alpha: float = 0.05,
        *,
        picks: Any = None,
        max_clusters: int = 4,
        ci: float | None = 0.95,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot what was compared, in each cluster, beside the cluster's topography.

        A cluster's edges are not themselves tested.

        Parameters
        ----------
        alpha, picks, max_clusters, ci, axes, show
            As in :func:`mne_unfold.viz.plot_clusters`.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz import plot_clusters

        return plot_clusters(
            self,
            alpha,
            picks=picks,
            max_clusters=max_clusters,
            ci=ci,
            axes=axes,
            show=show,
        )

    def _band(self, fmin: float | None, fmax: float | None) -> np.ndarray:
        if not is_tfr(self.stat):
            if (fmin, fmax) != (None, None):
                raise ValueError(
                    "fmin and fmax are for time-frequency results, and this one has no "
                    "frequencies. Leave them out."
                )
            return np.ones(1, dtype=bool)
        freqs = self.stat.freqs
        low, high = -np.inf if fmin is None else fmin, np.inf if fmax is None else fmax
        band = (freqs >= low * (1 - 1e-9)) & (freqs <= high * (1 + 1e-9))
        if not band.any():
            raise ValueError(
                f"No frequency lies between fmin={fmin} and fmax={fmax}; those tested "
                f"run from {freqs[0]:g} to {freqs[-1]:g} Hz."
            )
        return band

    @property
    def _name(self) -> str:
        return "F" if len(self.degrees_of_freedom) == 2 else "t"

    def _table(self, points: np.ndarray) -> pd.DataFrame:
        stat = self.stat
        channel, *freq, time = np.unravel_index(points, self.p.shape)
        return pd.DataFrame(
            {
                "channel": pd.Index(stat.ch_names)[channel],
                **({"freq": stat.freqs[freq[0]]} if freq else {}),
                "time": stat.times[time],
                self._name: stat.data.ravel()[points],
                "p": self.p.ravel()[points],
            }
        )

    def _to_saved(self) -> dict[str, Any]:
        neighbours = sparse.coo_array(self.adjacency)
        return {
            "stat": describe_response(self.stat),
            "p": self.p,
            "threshold": self.threshold,
            "adjacency": [neighbours.data, neighbours.row, neighbours.col],
            "null_distribution": self.null_distribution,
            "degrees_of_freedom": self.degrees_of_freedom,
            "term": self.term,
            "smallest_p": self.smallest_p,
            "tail": self.tail,
            "description": self.description,
            "notes": self.notes,
            "waves": None if self._waves is None else vars(self._waves),
        }

    def _heading(self) -> str:
        method = "TFCE"
        if isinstance(self.threshold, str):
            method = f"largest {self._name}"
        elif not isinstance(self.threshold, dict):
            method = f"{self._name} > {self.threshold:.3g}"
        heading = (
            f"{method}, {len(self.null_distribution)} permutations, "
            f"{np.sum(self.p <= 0.05)} of {self.p.size} points at p <= 0.05, lowest p "
            f"found {self.p.min():.3g}"
        )
        if self.term:
            freedom = ", ".join(map(str, self.degrees_of_freedom))
            heading = f"{self.term}: {self._name}({freedom}), {heading}"
        if self.smallest_p > 0.05:
            heading += ", too few participants for 0.05"
        names = self.stat.ch_names
        has_none = isolated_channels(self.adjacency, names) == names
        if has_none and self.threshold != "max":
            heading += ", no channel has neighbours"
        if self.description:
            heading += f" | {self.description}"
        return heading

    def _describe(self) -> tuple[str, pd.DataFrame]:
        with collecting_warnings():  # the heading tells of a lack of power
            table = self.clusters()[:_MOST_SHOWN]
        table["channels"] = [listing(names, 4) for names in table["channels"]]
        return self._heading(), table.set_axis(table.index + 1)

    def __repr__(self) -> str:
        return f"<ClusterResult | {self._heading()}>"


def rebuild_cluster_test(saved: dict[str, Any]) -> ClusterResult:
    """Return the test that a file describes."""
    stat = rebuild_response(saved["stat"])
    values, rows, columns = saved["adjacency"]
    shape = (len(stat.ch_names),) * 2
    return ClusterResult(
        stat,
        saved["p"].reshape(stat.data.shape),
        saved["threshold"],
        sparse.coo_array((values, (rows, columns)), shape=shape).tocsr(),
        saved["null_distribution"],
        degrees_of_freedom=tuple(saved["degrees_of_freedom"]),
        term=saved["term"],
        smallest_p=saved["smallest_p"],
        tail=saved["tail"],
        description=saved["description"],
        notes=tuple(saved["notes"]),
        _waves=Waves(**saved["waves"]) if saved["waves"] else None,
    )


def too_few_participants(smallest_p: float, alpha: float) -> str:
    """Say that no effect could have been found."""
    return (
        f"There are too few participants to reach p <= {alpha:g}: their permutations "
        f"allow no p below {smallest_p:.3g}, however large the effect. Finding nothing "
        "says nothing here; add participants."
    )
