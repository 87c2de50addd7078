import pytest

from tests.helpers import make_events, make_raw


@pytest.fixture
def files(tmp_path):
    """Four participants on disk."""
    paths = [tmp_path / f"s{index}_raw.fif" for index in range(4)]
    for index, path in enumerate(paths):
        make_raw(make_events(seed=index), seed=index).save(path)
    return paths
