"""A file saved by a release opens, whole, in every later one."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import mne_unfold as uf
from tests.helpers import assert_close, summed_averages
from tests.promises.saved_fits import CASES, FUNCTIONS, method_of

HERE = Path(__file__).parent
FILES = sorted(HERE.glob("format_*/*-fit.h5"))


def test_no_fixture_is_lost():
    assert len(list(HERE.glob("format_1/*-fit.h5"))) == 18
    assert len(list(HERE.glob("format_2/*-fit.h5"))) == 23
    assert len(list(HERE.glob("format_3/*-fit.h5"))) == 31


@summed_averages
@pytest.mark.filterwarnings("ignore:.*If you meant microvolts")  # the data are volts
@pytest.mark.filterwarnings("ignore:.*varies within each 'item'")
@pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_saved_fit_gives_what_it_gave(path, tmp_path):
    name = path.name.removesuffix("-fit.h5")
    with h5py.File(path) as file:
        assert path.parent.name == f"format_{file.attrs['format_version']}"
    stored = dict(np.load(path.with_name(f"{name}.npz")))
    method = stored.pop("method")
    fit = uf.read_fit(path, functions=FUNCTIONS)
    fit.save(tmp_path / "again.h5")
    for opened in fit, uf.read_fit(tmp_path / "again.h5", functions=FUNCTIONS):
        found = CASES[name].outputs(opened)
        assert list(found) == list(stored) and method_of(opened) == method
        for key, expected in stored.items():
            if expected.dtype.kind in "Ub":
                np.testing.assert_array_equal(found[key], expected)
            else:
                assert_close(found[key], expected, 1e-11)
