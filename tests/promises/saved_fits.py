"""Small fits of every kind, to save once per format version.

Run: python -m tests.promises.saved_fits tests/promises/format_<version>

The data hold no random numbers, so that they never change. Add cases; never alter one.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

import mne_unfold as uf

FUNCTIONS = {
    "cube": lambda x: x**3,
    "halves": lambda x, at: np.column_stack([x < at, x >= at]),
}


def recording(shift=0):
    index = np.arange(140) + shift
    events = pd.DataFrame(
        {
            "onset": (index * 1237 % 701 + 20) / 50,
            "description": np.where(index % 4, "word/seen", "press"),
            "x": 1 + index * 37 % 101 / 10,
            "y": index * 53 % 89 / 9,
            "gappy": np.where(index % 23 == 5, np.nan, index * 29 % 31),
            "angle": index * 97.0 % 360,
            "side": np.where(index % 7 < 3, "left", "right"),
            "level": index % 3 + 1,
            "flag": index % 5 < 2,
            "two words": index * 11 % 13,
        }
    )
    data = np.sin((np.arange(2250.0) + shift) ** 2 % 1009).reshape(3, 750)
    info = mne.create_info(["Cz", "Pz", "sound"], 50.0, ["eeg", "eeg", "misc"])
    raw = uf.set_event_table(mne.io.RawArray(data, info, first_samp=7), events)
    raw.annotations.append([3, 9], [0.3, 0], ["BAD_blink", "EDGE boundary"])
    return raw


def epochs():
    raw = recording()
    table = uf.event_table(raw).sort_values("onset")
    samples = np.round(table["onset"].to_numpy() * 50).astype(int)
    codes = 1 + (table["description"] == "press").to_numpy()
    return mne.EpochsArray(
        raw.get_data()[:, samples[:, None] + np.arange(-1, 3)].transpose(1, 0, 2),
        raw.info,
        np.column_stack([samples, 0 * samples, codes]),
        -0.02,
        {"word": 1, "press": 2},
        metadata=table.drop(columns="description"),
    ).shift_time(0.004)


class Case(NamedTuple):
    model: dict
    grid: dict  # of the effects of "word"
    options: dict = {}  # noqa: RUF012
    data: object = recording
    then: object = None  # what is done to the fit before it is saved

    def fit(self):
        return self.then(self._fitted()) if self.then else self._fitted()

    def _fitted(self):
        data = self.data()
        if isinstance(data, mne.BaseEpochs):
            return uf.fit_epochs(data, self.model, verbose="error")
        options = {"tmin": -0.02, "tmax": 0.06, "picks": "eeg", **self.options}
        return uf.fit_raw(data, self.model, verbose="error", **options)

    def outputs(self, fit):
        """All that a saved fit must go on giving."""
        found = {f"coefficient {key}": item.data for key, item in fit.items()}
        found["times"] = np.concatenate([item.times for item in fit.values()])
        found["nave"] = [item.nave for item in fit.values()]
        for marginal in "average", "mean":
            for key, item in fit.effects("word", self.grid, marginal=marginal).items():
                found[f"effect {key} ({marginal})"] = item.data
        data = self.data()
        if not isinstance(data, mne.BaseEpochs):
            runs = fit.predict(data if isinstance(data, list) else [data])
            found["prediction"] = np.hstack([run.get_data("Cz") for run in runs])
        if "array" not in self.model:  # it belongs to the fitted recording
            other = recording()
            table = uf.event_table(other)[30:].assign(run=0, lasts=_lasts)
            found["prediction of other events"] = fit.predict(
                other, events=table
            ).get_data("Cz")
        return found


class MixedCase:
    def fit(self):
        trials = epochs()
        index = np.arange(len(trials))
        trials.metadata = trials.metadata.assign(participant=index % 9, item=index % 11)
        formula = "side + spl(x, 4) + (1 + side | participant) + (1 | item)"
        return uf.fit_mixed(trials, formula, picks="eeg", verbose="error")

    def outputs(self, fit):
        test = fit.test("epochs/side[right]")
        evokeds = {**fit, **fit.random_sd, **fit.effects("epochs", {"x": [2, 9]})}
        evokeds |= {"stat": test.stat, "df": test.df, "p": test.p}
        return {key: item.data for key, item in evokeds.items()} | {
            "times": test.stat.times,
            "criterion": fit.criterion,
        }


class OtherCase(NamedTuple):
    """A result of another kind, and what it must go on giving beside its table."""

    fit: object
    more: object

    def outputs(self, result):
        found = {f"column {k}": v for k, v in result.to_data_frame().items()}
        found |= self.more(result)
        found = {key: np.asarray(value) for key, value in found.items()}
        return {k: v.astype(str) if v.dtype == object else v for k, v in found.items()}


STUDY = {"tmin": -0.02, "tmax": 0.06, "picks": "eeg", "drift": "auto"}
BANDS = {"freqs": [10, 20], "n_cycles": 2, "scaling": "signal"}
WORDS = {"word": "side + spl(x, 4)"}


def _study(fit=uf.fit_group, **options):
    raws = {f"sub-{n}": recording(3 * n) for n in range(9)}
    people = pd.DataFrame({"age": np.arange(9) * 7 % 9, "site": [*"xy" * 4, "x"]}, raws)
    who = {"participants": people, "exclude": {"sub-8": "asleep"}, "pool": True}
    return fit(raws, WORDS, **who, **STUDY, **options)


def _effects(result):
    effects = result.effects("word", {"side": "left", "x": [3, 8]})
    listed = {k: v if isinstance(v, list) else [v] for k, v in effects.items()}
    found = {key: [item.data for item in items] for key, items in listed.items()}
    return found | {"warnings": [str(warning) for warning in result.warnings] + [""]}


def _of_study(group):
    tables = group.participants, group.quality, group.trial_counts()
    columns = {name: values for table in tables for name, values in table.items()}
    return _effects(group) | columns | {"left out": list(group.left_out)}


def _of_test(result):
    waves = {f"wave {k}": v for k, v in result.waveforms("Cz").items()}
    return waves | {"null": result.null_distribution, "text": [result.description]}


def _lasts(table):
    return 0.04 + table["y"] / 100


def _with_durations():
    raw = recording()
    return uf.set_event_table(raw, uf.event_table(raw).assign(lasts=_lasts))


def _solved_by(solver):
    model = {"word": "side + spl(x, 4)", "press": "1"}
    return Case(model, {"x": [2, 9]}, {"solver": solver})


def _by_numpy(matrix, data):
    return np.linalg.lstsq(matrix.toarray(), data)[0].T


CASES = {
    "factors": Case(
        {
            "word": "cat(level, ref=2) * side + cat(flag, coding='sum') + `two words`",
            "press": "0 + C(level, contr.sum) + C(side, contr.treatment('right')):x",
        },
        {"level": [1, 3], "side": "left"},
    ),
    "transforms": Case(
        {
            "word": uf.Event(
                "poly(x, 2) + scale(y) + center(log(angle + 1)) + I(level > 1) "
                "+ cube(level) + halves(`two words`, 6)",
                functions=FUNCTIONS,
            ),
            "press": "cat(side, levels=['right', 'left']) / y",
        },
        {"x": [2, 9], "y": 4},
    ),
    "splines": Case(
        {
            "word": "side * spl(x, 4) + circspl(angle, 4, 0, 360) "
            "+ spl(y, knots=[0, 4, 10])",
            "press": "0 + spl(log(x), 5, spacing='linear')",
        },
        {"x": [2, 9], "angle": [10, 350], "y": 3},
    ),
    "surface": Case({"word": "2dspl(x, y, 4)"}, {"x": [3, 8], "y": [2, 7]}),
    "time_bases": Case(
        {
            "word": uf.Event("x", tmax=0.2, basis=uf.SplineBasis(5)),
            "press": uf.Event(tmin=-0.1, basis=uf.FourierBasis(2)),
            "sound": uf.Signal("sound", basis=uf.KernelBasis(np.exp)),
        },
        {"x": [2, 9]},
    ),
    "signals": Case(
        {
            "word": uf.Event("gappy", types=["word", "press"]),
            "sound": uf.Signal("sound", tmin=0),
            "array": uf.Signal(
                np.where(np.arange(750) == 99, np.nan, np.cos(np.arange(750) ** 2 % 83))
            ),
        },
        {"gappy": [5, 20]},
        {"missing": "drop"},
    ),
    "runs": Case(
        {"word": "run + gappy", "sound": uf.Signal("sound")},
        {"run": [0, 1]},
        {"missing": "marginal", "random_state": 3, "flat": {"eeg": 1e-6}},
        lambda: [recording(), recording(5).crop(0, 14.6)],
    ),
    "mass_univariate": Case(
        {"word": "side + x", "press": "1"}, {"x": [2, 9]}, {"deconvolve": False}
    ),
    "epochs": Case({"word": "side + spl(x, 4)", "press": "y"}, {"x": 5}, {}, epochs),
    "cg": _solved_by("cg"),
    "lsmr": _solved_by("lsmr"),
    "pinv": _solved_by("pinv"),
    "function": _solved_by(_by_numpy),
    "ridge": _solved_by(uf.Ridge(per_channel=True)),
    "elastic_net": _solved_by(uf.ElasticNet(l1_ratio=0.5, alphas=[0.003, 0.01])),
    "smooth": _solved_by(uf.Smooth(lags=True)),
    "huber": _solved_by(uf.Robust("huber")),
    "lad": _solved_by(uf.Robust("lad")),
    # From format 2 on:
    "drift": Case({"word": "side + x", "press": "1"}, {"x": [2, 9]}, {"drift": 4}),
    "durations": Case(
        {
            "word": uf.Event("x", stretch="lasts", tmax=0.08),
            "press": uf.Event("side", boxcar="lasts"),
        },
        {"x": [2, 9]},
        data=_with_durations,
    ),
    "features": Case(
        {"word": "side + x", "both": uf.Signal(["sound", "Pz"], names=["a", "b"])},
        {"x": [2, 9]},
        {"picks": "Cz", "solver": uf.Ridge(per_term=True, center=True)},
    ),
    "baseline_and_nave": Case(
        {"word": "side + x"},
        {"x": [2, 9]},
        then=lambda fit: fit.with_baseline((None, 0)).with_effective_nave(),
    ),
    "mixed": MixedCase(),
    # From format 3 on:
    "codings": Case(
        {
            "word": "cat(level, coding='sliding') + x",
            "press": "cat(level, coding='poly')",
        },
        {"level": [1, 3]},
        {
            "drift": "auto",
            "reject": {"eeg": 1.99999},
            "reject_window": 0.1,
            "solver": uf.Ridge(0.1, center=True, shrink_intercepts=False),
        },
    ),
    "bands": OtherCase(
        lambda: uf.fit_tfr(recording(), WORDS, **BANDS, **STUDY).with_baseline(
            (None, 0), mode="percent"
        ),
        _effects,
    ),
    "group": OtherCase(lambda: _study().with_baseline((None, 0)), _of_study),
    "group_bands": OtherCase(lambda: _study(uf.fit_group_tfr, **BANDS), _of_study),
    "replicates": OtherCase(
        lambda: uf.fit_raw(recording(), WORDS, **STUDY).replicates(recording(), 6),
        _effects,
    ),
    "term_test": OtherCase(
        lambda: uf.term_test(_study(), "word/side", rng=0), _of_test
    ),
    "bands_test": OtherCase(
        lambda: uf.cluster_test(_study(uf.fit_group_tfr, **BANDS)["word/Intercept"]),
        _of_test,
    ),
    "mixed_test": OtherCase(
        lambda: MixedCase().fit().test("epochs/side"), lambda test: {"df": test.df.data}
    ),
}


def method_of(fit):
    if isinstance(fit, uf.RegressionFit):
        return fit.solver_info["method"]
    return "mixed" if isinstance(fit, uf.MixedFit) else type(fit).__name__


if __name__ == "__main__":
    mne.set_log_level("error")
    (folder := Path(sys.argv[1])).mkdir()  # an existing folder is never written again
    for name, case in CASES.items():
        (fit := case.fit()).save(folder / f"{name}-fit.h5")
        facts = {"method": method_of(fit)}
        np.savez_compressed(folder / f"{name}.npz", **case.outputs(fit), **facts)
