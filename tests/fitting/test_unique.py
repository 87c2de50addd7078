"""The share of the variance that only one term explains."""

import mne
import numpy as np
import pytest
from scipy import stats

import mne_unfold as uf
from mne_unfold.design import spec_of, time_blocks
from mne_unfold.exceptions import DesignWarning, DroppedDataWarning
from tests.helpers import lagged, make_raw
from tests.null_studies import WINDOW, features, trials

MODEL = {"stimulus": "1 + kind + x", "press": "1"}
SIGNALS = {"real": uf.Signal("E1"), "useless": uf.Signal("E2")}


def shares(raw, events, model=MODEL, **options):
    found = uf.unique_variance(raw, model, events=events, **WINDOW, **options)
    return {name: evoked.data[:, 0] for name, evoked in found.items()}


@pytest.mark.parametrize(("solver", "rtol"), [("cholesky", 1e-6), ("cg", 3e-3)])
def test_it_equals_dense_projections(solver, rtol):
    raw, events = trials(0, "covariate", effect=1)
    raw.annotations.append(20, 3, "BAD")
    stimuli, presses = (rows for _, rows in list(events.groupby("description"))[::-1])
    y = raw.get_data().T + np.array([5, -3, 0])
    raw = make_raw(data=y.T).set_annotations(raw.annotations)

    def block(rows, values):
        samples = np.round(100 * rows["onset"]).to_numpy(int)
        return lagged(len(y), samples, np.asarray(values, float), np.arange(21))

    ones = np.ones(len(stimuli))
    blocks = {
        "stimulus/kind": block(stimuli, stimuli["kind"] == "b"),
        "stimulus/x": block(stimuli, stimuli["x"]),
        "press/Intercept": block(presses, ones),
        "rest": block(stimuli, ones),
    }
    design = spec_of(uf.make_design(raw, MODEL, events=events, **WINDOW))
    cuts = [start - design.timeline.pieces[0, 0] for start, _ in time_blocks(design, 4)]
    folds = np.searchsorted(cuts[1:], np.arange(len(y)), side="right")
    folds[2000:2300] = -1
    blocks["levels"] = np.equal.outer(folds, range(4))
    found = shares(raw, events, n_folds=4, solver=solver)
    whole = np.hstack(list(blocks.values()))
    for term in list(blocks)[:3]:
        others = np.hstack([blocks[name] for name in blocks if name != term])
        top = bottom = 0
        for fold in range(4):
            held, training = folds == fold, (folds != fold) & (folds >= 0)
            predicted = whole[held] @ np.linalg.lstsq(whole[training], y[training])[0]
            predicted -= others[held] @ np.linalg.lstsq(others[held], predicted)[0]
            top += (predicted * y[held]).sum(axis=0)
            bottom += held.sum() * y[held].var(axis=0)
        np.testing.assert_allclose(
            found[term], top / bottom, rtol=rtol, atol=rtol / 100
        )


def test_no_coding_or_zero_changes_it():
    raw, events = trials(1, "covariate", effect=1)
    first = shares(raw, events, {"stimulus": "kind * x + I(x**2)", "press": "1"})
    shifted = events.assign(x=events["x"] + 10)
    formula = "cat(kind, coding='helmert') * x + I(x**2)"
    second = shares(raw, shifted, {"stimulus": formula, "press": "1"})
    np.testing.assert_allclose(list(second.values()), list(first.values()), atol=1e-6)
    cells = shares(raw, events, {"stimulus": "0 + kind + x", "press": "1"})
    assert cells["stimulus/kind"] == pytest.approx(
        shares(raw, events)["stimulus/kind"], abs=1e-6
    )


def test_sets_of_terms_splines_and_a_time_basis():
    raw, events = trials(2, effect=1)
    model = {
        "stimulus": uf.Event("1 + kind + spl(x, 4)", basis=uf.SplineBasis(7)),
        "press": "1",
    }
    names = list(shares(raw, events, model))
    sets = {"both": names[1:3], "event": "stimulus", "x": names[2], "all": names}
    found = shares(raw, events, model, terms=sets, drift=5)
    assert (
        0.05
        < found["x"][0]
        < found["both"][0]
        < found["event"][0]
        < found["all"][0]
        < 1
    )
    assert abs(found["event"][2]) < 0.005  # the stimulus does not reach this channel
    with pytest.raises(ValueError, match="Did you mean 'stimulus/kind'"):
        shares(raw, events, terms="stimulus/kin")
    with pytest.raises(ValueError, match="needs least squares"):
        shares(raw, events, solver=uf.Ridge())


def test_a_useless_copy_gets_nothing_and_the_real_feature_its_share():
    found = np.array(
        [
            [share[0] for share in shares(features(seed, 0.9), None, SIGNALS).values()]
            for seed in range(16)
        ]
    )
    explained = 0.01 * np.hanning(21) @ 0.5 ** abs(np.subtract.outer(*[range(21)] * 2))
    explained = explained @ np.hanning(21)
    assert found[:, 0].mean() == pytest.approx(
        0.19 * explained / (1 + explained), rel=0.15
    )
    assert stats.ttest_1samp(found[:, 1], 0).pvalue > 0.05


def test_a_level_in_one_block_borrows_nothing():
    raw, events = trials(3)
    events.loc[:25, "kind"] = "c"
    with pytest.warns(DesignWarning, match="too small.*as a set"):
        assert np.abs(shares(raw, events)["stimulus/kind"]).max() < 0.003
    together = {"both": ["stimulus/Intercept", "stimulus/kind"]}
    assert shares(raw, events, terms=together)["both"][0] > 0.1


def test_no_set_of_cells_and_no_order_of_powers_changes_it():
    raw, events = trials(4)
    both = {"both": ["stimulus/kind", "stimulus/x"]}
    found = [
        shares(raw, events, {"stimulus": f"{one} + kind + x"}, terms=both)["both"]
        for one in (0, 1)
    ]
    np.testing.assert_allclose(*found, atol=1e-6)
    model = {"stimulus": "I(x**2) + x"}
    found = [
        shares(raw, events.assign(x=events["x"] + shift), model)["stimulus/x"]
        for shift in (0, 10)
    ]
    np.testing.assert_allclose(*found, atol=1e-6)


def test_a_study_goes_into_the_cluster_test():
    raws, tables = zip(*(trials(seed, "rt") for seed in range(8)), strict=True)
    names = list("abcdefgh")
    found = uf.map_group(
        lambda raw: uf.unique_variance(raw, MODEL, **WINDOW),
        dict(zip(names, raws, strict=True)),
        events=dict(zip(names, tables, strict=True)),
    )
    assert list(found) == names and not len(raws[0].annotations)
    p = {
        term: uf.cluster_test(
            [own[term] for own in found.values()], tail=1, threshold="max", rng=0
        ).p
        for term in ("stimulus/kind", "stimulus/x")
    }
    assert p["stimulus/kind"].min() > 0.05 > p["stimulus/x"][0, 0]
    assert (
        mne.grand_average([own["stimulus/x"] for own in found.values()]).data[0] > 0.05
    )


def test_partial_r2_says_when_it_misleads():
    raw, events = trials(0)
    options = {"partial": True, "n_folds": 2, **WINDOW}
    uf.cross_validate(raw, MODEL, events=events, **options)
    with pytest.warns(DesignWarning, match="'stimulus/kind', 'stimulus/x' depends"):
        uf.cross_validate(raw, {"stimulus": "kind * x"}, events=events, **options)
    with pytest.warns(DesignWarning, match="'stimulus/Intercept' depends"):
        uf.cross_validate(
            raw, MODEL, events=events.assign(x=events["x"] + 9), **options
        )
    with pytest.warns(DesignWarning, match="Under a penalty"):
        uf.cross_validate(
            raw, MODEL, events=events, solver=uf.Ridge(1e-9, center=True), **options
        )


def test_cross_validate_scores_the_folds_that_it_can():
    raw, events = trials(3)
    events.loc[:25, "kind"] = "c"
    with pytest.warns(DroppedDataWarning, match="fold.s. .0. are NaN"):
        scores = uf.cross_validate(raw, MODEL, events=events, **WINDOW)
    assert scores["r2"].isna().equals(scores["fold"] == 0)
    scores = uf.cross_validate(raw, MODEL, events=events.drop(range(26)), **WINDOW)
    assert scores.query("fold > 0")["r2"].notna().all()
