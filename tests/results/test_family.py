"""Every verb on every kind of result, so that none can fall behind the others."""

import pickle
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import mne_unfold as uf
from mne_unfold._report._page import Page
from mne_unfold.exceptions import OffsetWarning
from tests.helpers import assert_close, make_events, make_raw
from tests.viz.drawn import drawn

pytestmark = pytest.mark.filterwarnings("ignore:.*have no position")

MODEL = {"a": "1 + side"}
WINDOW = {"tmin": -0.1, "tmax": 0.2}
WAVELETS = {"freqs": [15, 25], "n_cycles": 3, "decim": 2}
KEYS = ["a/Intercept", "a/side[right]"]
FITS = ["fit", "epochs", "tfr", "mixed"]
COLLECTIONS = ["group", "replicates", "tfr group"]
TESTS = ["cluster", "two groups", "regression", "tfr cluster", "mixed cluster"]
TESTS += ["mixed test"]


@pytest.fixture(scope="module")
def results():
    raws = {
        f"sub-0{n}": make_raw(make_events(seed=n, a=90), seed=n) for n in range(1, 9)
    }
    people = pd.DataFrame({"age": np.arange(20.0, 28), "site": list("xy" * 4)}, raws)
    study = {"participants": people, "exclude": "sub-08", **WINDOW}
    raw, fit = raws["sub-01"], uf.fit_raw(raws["sub-01"], MODEL, **WINDOW)
    group = uf.fit_group(raws, MODEL, **study)
    tfrs = uf.fit_group_tfr(raws, MODEL, **WAVELETS, **study)
    trials = uf.group_trials(raws, MODEL, "a", **study)
    mixed = uf.fit_mixed(trials, "1 + side + (1 + side | participant)")
    quick = {"n_permutations": 32, "seed": 0, "threshold": 1.0 + 1e-9}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of positions and threshold
        first, second = (group[key] for key in KEYS)
        return {
            "fit": fit,
            "epochs": uf.fit_epochs(fit.single_trials(raw, "a"), MODEL),
            "tfr": uf.fit_tfr(raw, MODEL, **WAVELETS, **WINDOW),
            "mixed": mixed,
            "group": group,
            "replicates": fit.replicates(raw, 12),
            "tfr group": tfrs,
            "cluster": uf.cluster_test(first, second, **quick),
            "two groups": uf.cluster_test(first[:4], first[4:], paired=False, **quick),
            "regression": uf.group_test(first, "age + site", people, **quick),
            "tfr cluster": uf.cluster_test(tfrs[KEYS[1]], n_permutations=32, seed=0),
            "mixed cluster": mixed.cluster_test(KEYS[1], **quick),
            "mixed test": mixed.test("a/side"),
        }


def values(responses):
    """One response, or a list of them, as (fits, channels, ..., times)."""
    listed = responses if isinstance(responses, list) else [responses]
    return np.array([response.data for response in listed])


def shown(responses, kind, channel=1):
    """What a figure shows of each: the mean at a channel, in µV or in wavelet units."""
    factor = 1 if "tfr" in kind else 1e6
    return [factor * values(own)[:, channel].mean(0) for own in responses.values()]


def test_every_public_kind_is_here(results):
    public = [getattr(uf, name) for name in uf.__all__]
    kinds = {k for k in public if isinstance(k, type) and hasattr(k, "to_data_frame")}
    assert {type(result) for result in results.values()} == kinds - {
        uf.RegressionEvoked
    }
    assert list(results) == FITS + COLLECTIONS + TESTS


@pytest.mark.parametrize("kind", FITS + COLLECTIONS + TESTS)
class TestEveryResult:
    def test_summary(self, results, kind):
        result = results[kind]
        name = type(result).__name__
        assert repr(result).startswith(f"<{name} | ")
        assert repr(result).encode("cp1252")
        assert f"<b>{name}</b>" in result._repr_html_()
        assert "<table" in result._repr_html_()

    def test_a_file_gives_it_back(self, results, kind, tmp_path):
        result, path = results[kind], tmp_path / "result.h5"
        result.save(path)
        with pytest.raises(FileExistsError):
            result.save(path)
        result.save(path, overwrite=True)
        for back in uf.read_fit(path), pickle.loads(pickle.dumps(result)):
            assert type(back) is type(result) and repr(back) == repr(result)
            pd.testing.assert_frame_equal(back.to_data_frame(), result.to_data_frame())

    def test_a_changed_file_is_refused(self, results, kind, tmp_path):
        path = tmp_path / "result.h5"
        results[kind].save(path)
        content = bytearray(path.read_bytes())
        content[-9] ^= 1
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            uf.read_fit(path)


@pytest.mark.parametrize("kind", FITS + COLLECTIONS)
class TestEveryFitAndCollection:
    def test_keys_and_terms(self, results, kind):
        fit = results[kind]
        assert list(fit) == KEYS and len(fit) == 2 and KEYS[1] in fit
        assert fit.terms == {"a/Intercept": KEYS[:1], "a/side": KEYS[1:]}
        assert fit.warnings == [] and fit.baseline == {}

    def test_effects_and_contrasts_are_sums_of_coefficients(self, results, kind):
        fit = results[kind]
        intercept, difference = (values(fit[key]) for key in KEYS)
        effects = fit.effects("a", "side")
        assert list(effects) == ["side=left", "side=right"]
        assert_close(values(effects["side=left"]), intercept)
        assert_close(values(effects["side=right"]), intercept + difference)
        contrast = fit.contrast(dict(zip(KEYS, [2, -3], strict=True)))
        assert_close(values(contrast), 2 * intercept - 3 * difference)

    def test_baseline(self, results, kind, tmp_path):
        fit = results[kind]
        corrected = fit.with_baseline((None, 0))
        before = values(fit[KEYS[1]])
        times = np.linspace(-0.1, 0.2, before.shape[-1])
        expected = mne.baseline.rescale(before, times, (None, 1e-9))
        corrected.save(tmp_path / "fit.h5")
        for own in corrected, uf.read_fit(tmp_path / "fit.h5"):
            assert type(own) is type(fit) and own.baseline == {"a": (-0.1, 0)}
            assert_close(values(own[KEYS[1]]), expected)
            assert_close(values(own.contrast({KEYS[1]: 1})), expected)
            assert_close(values(own.with_baseline(None)[KEYS[1]]), before)

    def test_table(self, results, kind):
        fit = results[kind]
        table = fit.to_data_frame()
        rows = table.query("coefficient == 'side[right]'")
        assert set(rows["term"]) == {"side"} and set(rows["event"]) == {"a"}
        assert_close(rows["value"], values(fit[KEYS[1]]).ravel())
        assert ("freq" in table) == ("tfr" in kind)
        assert ("fit" in table) == (kind in COLLECTIONS)
        assert ("participant" in table) == ("group" in kind)

    def test_measure(self, results, kind):
        fit = results[kind]
        table = uf.measure(fit, None, None, picks="E1")
        channel = values(fit[KEYS[1]])[:, 1]
        expected = channel.reshape(len(channel), -1).mean(axis=1)
        assert_close(table.loc[table["condition"] == KEYS[1], "value"], expected)
        assert ("participant" in table) == ("group" in kind)

    @pytest.mark.parametrize("baseline", [None, (None, 0)])
    def test_plots(self, results, kind, baseline):
        fit = results[kind].with_baseline(baseline)
        figure = uf.viz.plot_coefficients(fit, "E1")
        assert_close(drawn(figure), shown(fit, kind))
        figure = uf.viz.plot_effects(
            results[kind], "a", "side", "E1", baseline=baseline
        )
        assert_close(drawn(figure), shown(fit.effects("a", "side"), kind))

    def test_export_as_a_table(self, results, kind, tmp_path):
        fit, path = results[kind].with_baseline((None, 0)), tmp_path / "fit.csv"
        uf.export_fit(path, fit)
        expected = fit.to_data_frame()
        pd.testing.assert_frame_equal(pd.read_csv(path), expected, check_dtype=False)
        effects = fit.effects("a", "side")
        uf.export_fit(path, effects, overwrite=True)
        table = pd.read_csv(path)
        assert list(table) == list(expected)
        rows = table.query("coefficient == 'side=right'")
        assert_close(rows["value"], values(effects["side=right"]).ravel())

    def test_export_to_fieldtrip(self, results, kind, tmp_path):
        fit = results[kind]
        field, factor = ("powspctrm", 1) if "tfr" in kind else ("avg", 1e6)
        for number, content in enumerate([fit, fit.effects("a", "side")]):
            path = tmp_path / f"{number}.mat"
            uf.export_fit(path, content, "fieldtrip")
            saved = loadmat(path, simplify_cells=True).values()
            structures = [item for item in saved if isinstance(item, dict)]
            for key in content:
                own = [
                    s[field] for s in structures if s["cfg"]["comment"].endswith(key)
                ]
                assert_close(own, factor * values(content[key]))

    @pytest.mark.parametrize("name", ["a-ave.fif", "a.set", "a.mat", "a-tfr.h5"])
    def test_other_exports_work_or_say_what_does(self, results, kind, name, tmp_path):
        fit, path = results[kind], tmp_path / name
        if ("tfr" in kind) != ("tfr" in name):
            with pytest.raises(ValueError, match="nd the name in"):
                uf.export_fit(path, fit)
            assert not list(tmp_path.iterdir())
            return
        if "tfr" in name:
            pytest.importorskip("h5io")
        uf.export_fit(path, fit)
        if name == "a.set":
            back = mne.read_epochs_eeglab(path).get_data()
        elif name == "a.mat":
            back = values(list(uf.read_ufresult(path).values()))
        elif name == "a-ave.fif":
            back = values(mne.read_evokeds(path))
        else:
            back = values(mne.time_frequency.read_tfrs(path))
        assert_close(back[1::2], values(fit[KEYS[1]]), 1e-6)

    @pytest.mark.parametrize("baseline", [None, (None, 0)])
    def test_report(self, results, kind, baseline, monkeypatch):
        # Drawing is what takes the time, so only the figure of coefficients is made.
        plots = {}
        monkeypatch.setattr(Page, "add_plots", lambda _, __, new, *a: plots.update(new))
        fit = results[kind].with_baseline(baseline)
        text = "".join(uf.make_report(fit).html)
        assert "Gramfort et al., 2013" in text and "Warnings" not in text
        assert ("baseline-corrected by" in text) == (baseline is not None)
        assert ("Morlet" in text) == ("tfr" in kind)
        assert ("jackknife" in text) == (kind == "replicates")
        figure = plots["Fixed effects" if kind == "mixed" else "Coefficients"]()
        channel = int(figure.get_suptitle()[1])
        assert_close(drawn(figure), shown(fit, kind, channel))

    @pytest.mark.slow
    def test_a_whole_report(self, results, kind):
        report = uf.make_report(results[kind].with_baseline((None, 0)))
        assert "".join(report.html).count("<img") >= 2


@pytest.mark.parametrize("kind", ["group", "tfr group"])
def test_a_saved_study_knows_its_participants(results, kind, tmp_path):
    results[kind].save(tmp_path / "group.h5")
    back = uf.read_fit(tmp_path / "group.h5")
    pd.testing.assert_frame_equal(back.participants, results[kind].participants)
    assert back.excluded == ["sub-08"]
    assert list(back.select("age > 24").fits) == ["sub-06", "sub-07"]


def test_saved_replicates_are_still_replicates(results, tmp_path):
    results["replicates"].save(tmp_path / "replicates.h5")
    with pytest.raises(ValueError, match="these are replicates"):
        back = uf.read_fit(tmp_path / "replicates.h5")
        uf.viz.plot_coefficients(back, show_participants=True)


@pytest.mark.parametrize("kind", TESTS[:-1])
def test_a_saved_test_keeps_its_permutations_and_waveforms(results, kind, tmp_path):
    result = results[kind]
    result.save(tmp_path / "test.h5")
    back = uf.read_fit(tmp_path / "test.h5")
    assert np.array_equal(back.null_distribution, result.null_distribution)
    assert (back.threshold, back.smallest_p) == (result.threshold, result.smallest_p)
    assert len(result.waveforms("E0")) and len(result.clusters(0.999))
    pd.testing.assert_frame_equal(back.waveforms("E0"), result.waveforms("E0"))
    pd.testing.assert_frame_equal(back.clusters(0.999), result.clusters(0.999))


def test_a_mixed_models_tests_refuse_a_new_baseline(results):
    corrected = results["mixed"].with_baseline((None, 0))
    for verb in corrected.test, corrected.cluster_test, lambda _: corrected.random_sd:
        with pytest.raises(ValueError, match=r"group_trials\(..., baseline="):
            verb(KEYS[1])
    again = corrected.with_baseline(None).test("a/side")
    assert np.array_equal(again.p.data, results["mixed test"].p.data)


def test_a_fit_keeps_its_warnings_even_if_they_are_silenced(tmp_path):
    sound = make_raw(make_events(a=90))
    raised = sound.copy().apply_function(lambda data: data + 50)
    fit = uf.fit_raw(raised, MODEL, **WINDOW, verbose="error")
    fit.with_baseline((None, 0)).save(tmp_path / "fit.h5")
    (kept,) = uf.read_fit(tmp_path / "fit.h5").warnings
    assert type(kept) is OffsetWarning and str(kept) == str(fit.warnings[0])
    assert "1 warning(s)" in repr(fit)
    other = sound.copy().apply_function(lambda data: 2 * data)
    with pytest.warns(OffsetWarning) as caught:
        group = uf.fit_group({"p": other, "q": raised}, MODEL, **WINDOW)
    assert list(map(str, group.warnings)) == [str(caught[0].message)] == [f"q: {kept}"]
