"""A change to any code or value that preprocessing uses changes its fingerprint."""

import types

import pytest

from mne_unfold.group._fingerprint import fingerprint

SOURCE = """
import numpy as np
LIMITS = {"low": 1.0}
WEIGHTS = np.ones(3)

class Cleaner:
    gain = 2
    def __init__(self, order):
        self.order = order
    def __call__(self, raw):
        return raw.filter(self.order, 30)

def helper(raw, side="left"):
    return [raw.pick(name) for name in {"a", "b"}], WEIGHTS, module.CUT

def make(rate):
    clean = Cleaner(4)
    return lambda raw: clean(helper(raw)).resample(rate).filter(LIMITS["low"])

preprocess = make(100)
"""


def fingerprint_of(source, cut=1):
    module = types.ModuleType("my_settings")
    module.CUT = cut
    namespace = {"__name__": "__main__", "module": module}
    exec(source, namespace)
    return fingerprint(namespace["preprocess"])


def test_comments_and_layout_do_not_count():
    assert fingerprint_of("# a comment\n\n" + SOURCE) == fingerprint_of(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1.0", "0.5"),
        ("ones", "zeros"),
        ("gain = 2", "gain = 3"),
        ("30", "40"),
        ("(4)", "(5)"),
        ("left", "right"),
        ('"b"', '"c"'),
        ("100", "200"),
        ("resample", "crop"),
    ],
)
def test_code_and_values_count(old, new):
    assert fingerprint_of(SOURCE.replace(old, new)) != fingerprint_of(SOURCE)


def test_values_in_the_users_modules_count():
    assert fingerprint_of(SOURCE, cut=2) != fingerprint_of(SOURCE)
