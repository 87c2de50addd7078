"""The session and the run that a recording's file name gives, as columns of events."""

from pathlib import Path

import pandas as pd
from mne.io import BaseRaw

from .._utils import entities_in

# By column. ``run`` itself is a count from 0.
LABEL_COLUMNS = {"session": "ses", "run_label": "run"}


def with_labels(table: pd.DataFrame, raw: BaseRaw) -> pd.DataFrame:
    """Add the BIDS labels of a recording, unless the table has such columns."""
    files = [_entities_of(file) for file in raw.filenames]
    added = {}
    for column, entity in LABEL_COLUMNS.items():
        labels = {entities.get(entity) for entities in files}
        if column not in table and len(labels) == 1 and labels != {None}:
            # Categories, because a session is a level even if it is called "2".
            added[column] = pd.Categorical([labels.pop()] * len(table))
    return table.assign(**added) if added else table


def _entities_of(file: Path | None) -> dict[str, str]:
    """Return those of a file, or of its folder: some formats are folders."""
    if file is None:
        return {}
    for name in Path(file).name, Path(file).parent.name:
        entities = entities_in(name)
        if "sub" in entities:
            return entities
    return {}
