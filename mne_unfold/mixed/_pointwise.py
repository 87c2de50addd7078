"""Pointwise tests of fixed effects, with Satterthwaite's degrees of freedom."""

from dataclasses import dataclass
from typing import Any, ClassVar

import mne
import numpy as np
import pandas as pd
from scipy import special

from ..results import Result, describe_response, rebuild_response
from ._estimates import MixedEstimates
from ._hypothesis import Tested

_MAPS = ("stat", "df", "p", "estimate", "standard_error")


@dataclass(frozen=True, eq=False, repr=False)
class MixedTest(Result):
    """The result of :meth:`MixedFit.test`: a test at each channel and time.

    The p-values are not corrected for their number; :meth:`MixedFit.cluster_test` is.
    Plot ``stat``, ``df`` and ``p`` with ``scalings=1``. Where the trials do not vary,
    ``stat`` is 0 and ``p`` is 1.

    Attributes
    ----------
    term : str
        What was tested.
    stat : mne.Evoked
        t, or F for a term of several columns. Its ``comment`` says which.
    df : mne.Evoked
        Satterthwaite's degrees of freedom; for F, those of the denominator.
    p : mne.Evoked
        The two-sided p-values.
    numerator_df : int
        The number of columns that were tested.
    estimate, standard_error : mne.Evoked | None
        In SI units. An F test has none.
    description : str
        What is compared, and where a term inside an interaction is tested.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> trials = uf.group_trials(recordings, model, "word", drift="auto")
    >>> mixed = uf.fit_mixed(trials, "rare + (rare | participant) + (1 | item)")
    >>> test = mixed.test("word/rare")
    >>> p = test.p.get_data("Pz")
    """

    term: str
    stat: mne.Evoked
    df: mne.Evoked
    p: mne.Evoked
    numerator_df: int
    estimate: mne.Evoked | None
    standard_error: mne.Evoked | None
    description: str = ""

    _kind: ClassVar[str] = "mixed test"

    def to_data_frame(self) -> pd.DataFrame:
        """Return the test as a tidy table.

        Returns
        -------
        table : pandas.DataFrame
            ``channel``, ``time``, then ``estimate`` and ``standard_error`` unless it is
            an F test, ``t`` or ``F``, ``df`` and the uncorrected ``p``.
        """
        stat = self.stat
        columns = {
            "estimate": self.estimate,
            "standard_error": self.standard_error,
            stat.comment: stat,
            "df": self.df,
            "p": self.p,
        }
        points = [stat.ch_names, stat.times]
        index = pd.MultiIndex.from_product(points, names=["channel", "time"])
        values = {k: v.data.ravel() for k, v in columns.items() if v is not None}
        return pd.DataFrame(values, index).reset_index()

    def _to_saved(self) -> dict[str, Any]:
        maps = {name: getattr(self, name) for name in _MAPS}
        saved = {
            k: None if v is None else describe_response(v) for k, v in maps.items()
        }
        words = {"term": self.term, "description": self.description}
        return {**words, "numerator_df": self.numerator_df, **saved}

    def _describe(self) -> tuple[str, pd.DataFrame]:
        found = self.p.data <= 0.05
        heading = (
            f"{self.term}: {self.stat.comment}, {found.sum()} of {found.size} points "
            "at uncorrected p <= 0.05"
        )
        if self.description:
            heading += f" | {self.description}"
        table = self.to_data_frame()
        peak = table[self.stat.comment].abs().fillna(0).idxmax()
        row = table.loc[[peak]].set_axis(["most extreme point"])
        return heading, row.map(lambda v: v if isinstance(v, str) else f"{v:.3g}")


def rebuild_mixed_test(saved: dict[str, Any]) -> MixedTest:
    """Return the test that a file describes."""
    maps = {name: saved[name] and rebuild_response(saved[name]) for name in _MAPS}
    plain = {name: saved[name] for name in ("term", "numerator_df", "description")}
    return MixedTest(**plain, **maps)


def pointwise_test(estimates: MixedEstimates, tested: Tested) -> MixedTest:
    """Test that some weighted sums of the coefficients are all zero."""
    name, rows = tested.name, tested.rows
    solution, k = estimates.solution, len(rows)
    weights = rows @ estimates.to_original
    # F is the same for any basis of the rows, but its df differ a little.
    # As in lmerTest, each column is taken after those before it (Doolittle's rows).
    # Its type III table keeps each level minus the first, as an averaged test has them.
    if not tested.curves:
        upper = np.linalg.cholesky(np.linalg.inv(weights @ weights.T)).T
        weights = upper / np.diag(upper)[:, None] @ weights
    # Rotated to independent estimates, an F is the mean of their squared t.
    axes = np.linalg.eigh(weights @ solution.covariance @ weights.T)[1]
    own = axes.mT @ weights
    variance = np.vecdot(own @ solution.covariance, own)
    divisor = np.where(variance > 0, variance, np.inf)
    t = np.vecdot(own, solution.coefs[:, None]) / np.sqrt(divisor)
    # A variance on v degrees of freedom has the relative variance 2 / v. That of the
    # residual variance is known; the other parameters add theirs.
    matrix = estimates.matrix
    n, p = matrix.values.shape
    changes = np.einsum("pka,piab,pkb->pik", own, solution.sensitivity, own)
    spread = ((changes / divisor[:, None]) ** 2).sum(axis=1)
    residual_df = n - p if estimates.reml else n
    each = 2 / (2 / residual_df + spread)
    df = each[:, 0] if k == 1 else _pooled(each)
    f = (t**2).mean(axis=1)
    n_trials = estimates.fixed.design.count_events(matrix, rows[0])
    return MixedTest(
        name,
        estimates.evoked(t[:, 0], "t") if k == 1 else estimates.evoked(f, "F"),
        estimates.evoked(df, "df"),
        estimates.evoked(special.fdtrc(k, df, f), "p"),
        k,
        estimates.fixed.response({matrix: rows[0]}, name, n_trials) if k == 1 else None,
        estimates.evoked(np.sqrt(variance), "standard error") if k == 1 else None,
        tested.description,
    )


def _pooled(each: np.ndarray) -> np.ndarray:
    """Return the df of the F with the mean of those t² (Fai and Cornelius, 1996)."""
    has_mean = (each > 2).all(axis=1)
    excess = np.mean(2 / (np.where(each > 2, each, 3) - 2), axis=1)
    return np.where(has_mean, 2 + 2 / excess, np.minimum(each.mean(axis=1), 2))
