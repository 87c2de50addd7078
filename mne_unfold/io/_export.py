"""Results for other programs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.utils import logger

from .._utils import PathLike, atomic_write, check_option, listing, log_warning, warn
from ..events import as_number
from ..exceptions import FileWarning
from ..results import (
    FitCollection,
    RegressionFit,
    bad_in_any,
    comparable_responses,
    estimates_of,
    is_deconvolved,
    participant_of,
    tidy_table,
    tidy_tables,
)
from ._eeglab_channels import (
    ETC_FIELD,
    VOLTAGES,
    channel_notes,
    eeglab_positions,
    from_eye_tracker,
)
from ._eeglab_write import check_suffix, complete_dataset, matlab_names
from ._matlab import cell, struct_array, write_variables
from ._ufresult import ufresult

SUFFIXES = {
    "csv": (".csv",),
    "fif": ("-ave.fif", "_ave.fif", "-ave.fif.gz", "_ave.fif.gz"),
    "eeglab": (".set",),
    "unfold": (".mat",),
    "fieldtrip": (".mat",),
}
Responses = Mapping[str, mne.Evoked]


def export_fit(
    fname: PathLike,
    fit: RegressionFit
    | FitCollection
    | Mapping[str, mne.Evoked | Sequence[mne.Evoked]],
    fmt: str = "auto",
    overwrite: bool = False,
) -> None:
    """Write responses for R, MNE, EEGLAB, FieldTrip or MATLAB unfold.

    To keep the model itself, use :meth:`RegressionFit.save`.

    Parameters
    ----------
    fname : path-like
        The file.
    fit : RegressionFit | FitCollection | dict of mne.Evoked | dict of list
        A fit or a collection, or the result of their ``effects``.
    fmt : "auto" | "csv" | "fif" | "eeglab" | "unfold" | "fieldtrip"
        "csv" is the tidy table, in SI units. "fif" is an ``-ave.fif`` file. "eeglab" is
        a ``.set`` file with one labelled epoch per response. "unfold" is a ``.mat``
        file with ``ufresult``, and "fieldtrip" one with a timelock structure per
        response; these three hold microvolts, and an eye tracker's own units. "auto"
        goes by the name, and takes ``.mat`` for "unfold".
    overwrite : bool
        Whether to replace an existing file.

    Notes
    -----
    EEGLAB and MATLAB unfold need one time axis. Where windows differ, it is their
    union, and each response is NaN outside its own. EEGLAB has no dataset of one
    epoch, so a single response is written twice.

    The table of a collection begins with the column ``fit``. In the other formats, each
    participant's responses follow one another, labelled like ``"sub-01: position=1"``.
    They hold one set of channels: the first participant's, marked bad if they are in
    anyone.
    """
    check_option("fmt", fmt, ("auto", *SUFFIXES))
    if fmt == "auto":
        name = Path(fname).name.lower().removesuffix(".gz")
        by_suffix = {".csv": "csv", ".fif": "fif", ".set": "eeglab", ".mat": "unfold"}
        if Path(name).suffix not in by_suffix:
            raise ValueError(
                f"The name {str(fname)!r} does not tell the format. End it in "
                f"{listing(by_suffix)}, or pass fmt=; fit.save() keeps the model "
                "itself."
            )
        fmt = by_suffix[Path(name).suffix]
    if fmt in ("fif", "eeglab"):  # their readers go by the name
        check_suffix(fname, *SUFFIXES[fmt])
    by_fit = _by_fit(fit)
    responses = _checked(fit if by_fit is None else _labelled(by_fit))
    with atomic_write(fname, overwrite) as scratch:
        if fmt == "csv":
            table = tidy_table(responses) if by_fit is None else tidy_tables(by_fit)
            write_csv(scratch, table)
            _tell_of_bad_channels({"": responses} if by_fit is None else by_fit)
        elif fmt == "fif":
            _write_fif(scratch, responses)
        elif fmt == "eeglab":
            _write_eeglab(scratch, responses)
        elif fmt == "fieldtrip":
            write_variables(scratch, _timelocks(responses))
        else:
            design = (
                estimates_of(fit).design if isinstance(fit, RegressionFit) else None
            )
            deconvolved = all(map(is_deconvolved, responses.values()))
            data, times = _on_one_axis(responses)
            result = ufresult(responses, data, times, design, deconvolved)
            write_variables(scratch, {"ufresult": result})


def _tell_of_bad_channels(by_fit: Mapping[str, Responses]) -> None:
    bads = {
        f"{name} {channel}".strip(): None
        for name, own in by_fit.items()
        for evoked in own.values()
        for channel in evoked.info["bads"]
    }
    if bads:
        log_warning(
            f"The table includes bad channels and does not mark them: "
            f"{listing(bads, 10)}. Leave their rows out of any statistics."
        )


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table in which no text can pass for a spreadsheet formula."""

    def as_text(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip(" ").startswith(
            tuple("=+-@\t\r")
        )
        return f"'{value}" if risky and as_number(value) is None else value

    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(
            {item: as_text(item) for item in table[name].unique()}
        )
    # Excel needs the byte-order mark to read accents; R is happier without it.
    texts = table.select_dtypes(exclude="number")
    plain = all(str(item).isascii() for name in texts for item in texts[name].unique())
    table.to_csv(path, index=False, encoding="utf-8" if plain else "utf-8-sig")


def _by_fit(fit: Any) -> dict[str, dict[str, mne.Evoked]] | None:
    """Return each participant's responses, or None if it holds no lists of them."""
    if isinstance(fit, FitCollection):
        fit = comparable_responses(fit)
    if not isinstance(fit, Mapping) or isinstance(fit, RegressionFit):
        return None
    if not fit or not all(
        isinstance(items, list | tuple)
        and all(isinstance(e, mne.Evoked) for e in items)
        for items in fit.values()
    ):
        return None
    found: dict[str, dict[str, mne.Evoked]] = {}
    for key, evokeds in fit.items():
        names = [participant_of(evoked) or "" for evoked in evokeds]
        if not all(names) or len(set(names)) < len(names):
            names = [str(index) for index in range(len(names))]
        for name, evoked in zip(names, evokeds, strict=True):
            found.setdefault(name, {})[str(key)] = evoked
    return found


def _labelled(by_fit: Mapping[str, Responses]) -> dict[str, mne.Evoked]:
    """Move the names from the info, of which a file has one, into the keys."""
    responses = {
        f"{name}: {key}": evoked.copy()
        for name, own in by_fit.items()
        for key, evoked in own.items()
    }
    bads = bad_in_any(list(responses.values())) if responses else []
    for evoked in responses.values():
        evoked.info["subject_info"] = None
        evoked.info["bads"] = [name for name in bads if name in evoked.ch_names]
    return responses


def _checked(fit: Any) -> dict[str, mne.Evoked]:
    responses = {str(k): v for k, v in fit.items()} if isinstance(fit, Mapping) else {}
    if not responses or not all(
        isinstance(item, mne.Evoked) for item in responses.values()
    ):
        raise TypeError(
            f"Got {type(fit).__name__}, but export_fit takes a RegressionFit, a "
            "FitCollection, or a dict of Evoked or of lists of them, as effects() "
            "returns. Time-frequency responses have their own save()."
        )
    first = next(iter(responses.values()))
    for key, evoked in responses.items():
        if (
            evoked.ch_names != first.ch_names
            or evoked.info["sfreq"] != first.info["sfreq"]
        ):
            raise ValueError(
                f"{key!r} differs from the first response in its channels or sampling "
                "rate. Make them alike, or export it to a file of its own."
            )
    return responses


def _on_one_axis(responses: Responses) -> tuple[np.ndarray, np.ndarray]:
    """Return (responses, channels, times) over the union of the windows."""
    evokeds = list(responses.values())
    sfreq, start = evokeds[0].info["sfreq"], min(item.times[0] for item in evokeds)
    offsets = [round((item.times[0] - start) * sfreq) for item in evokeds]
    n_times = max(
        at + len(item.times) for at, item in zip(offsets, evokeds, strict=True)
    )
    data = np.full((len(evokeds), len(evokeds[0].ch_names), n_times), np.nan)
    for out, at, evoked in zip(data, offsets, evokeds, strict=True):
        out[:, at : at + len(evoked.times)] = evoked.data
    if any(len(item.times) < n_times for item in evokeds):
        logger.info("The windows differ; each response is NaN outside its own.")
    return data, (start * sfreq + np.arange(n_times)).round(6) / sfreq


def _write_fif(path: Path, responses: Responses) -> None:
    evokeds = [evoked.copy() for evoked in responses.values()]
    for key, evoked in zip(responses, evokeds, strict=True):
        # FIF text is Latin-1. MNE writes other characters as references, but reads
        # back only those with six digits.
        if not all(ord(char) < 256 for char in key):
            key = "".join(
                c if c.isascii() and c != "&" else f"&#{ord(c):06d};" for c in key
            )
        evoked.comment = key
    if coarse := [e for e in evokeds if abs(round(e.nave) - e.nave) > 0.1 * e.nave]:
        warn(
            "FIF files keep nave as a whole number of at least 1, and "
            f"{coarse[0].comment!r} has {coarse[0].nave:.3g}, so source estimates from "
            "the file would be scaled wrongly. Use fit.save, or give the covariate a "
            "larger unit.",
            FileWarning,
        )
    for evoked in evokeds:
        evoked.nave = max(round(evoked.nave), 1)
    # Heads lie differently in an MEG, and the file keeps the first one's place.
    mne.write_evokeds(path, evokeds, on_mismatch="warn", verbose="warning")


def _write_eeglab(path: Path, responses: Responses) -> None:
    from eeglabio.epochs import export_set

    data, times = _on_one_axis(responses)
    info, keys = next(iter(responses.values())).info, list(responses)
    if len(keys) == 1:
        log_warning(
            "EEGLAB takes one epoch for continuous data, and would start it at time "
            f"zero. So {keys[0]!r} is written twice; the average is the response."
        )
        data, keys = data[[0, 0]], keys * 2
    data[:, from_eye_tracker(info)] /= 1e6  # eeglabio takes all for volts
    codes = np.arange(1, len(data) + 1)
    export_set(
        str(path),
        data,
        info["sfreq"],
        np.column_stack([codes, 0 * codes, codes]),
        times[0],
        times[-1],
        info.ch_names,
    )
    # eeglabio pads the labels with spaces, and stores numbers that EEGLAB cannot add.
    zero = int(np.abs(times).argmin())
    events = [
        {
            "type": key,
            "latency": index * len(times) + zero + 1,
            "duration": 0,
            "epoch": index + 1,
        }
        for index, key in enumerate(keys)
    ]
    epochs = [
        {
            "event": index + 1,
            "eventtype": key,
            "eventlatency": 1e3 * times[zero],
            "eventduration": 0,
        }
        for index, key in enumerate(keys)
    ]
    complete_dataset(
        path,
        info,
        event=struct_array(events),
        epoch=struct_array(epochs),
        times=1e3 * times,
        etc={ETC_FIELD: channel_notes(info)},
    )


def _timelocks(responses: Responses) -> dict[str, Any]:
    """Return one variable per response, as ``ft_timelockanalysis`` would give it."""
    names, variables = matlab_names(responses), {}
    for key, evoked in responses.items():
        types = np.array(evoked.get_channel_types())
        factors = np.where(np.isin(types, VOLTAGES), 1e6, 1.0)
        timelock = {
            "label": cell(evoked.ch_names, column=True),
            "time": evoked.times,
            "avg": evoked.data * factors[:, None],
            "dimord": "chan_time",
            "cfg": {"comment": key, "nave": float(evoked.nave)},
        }
        if (positions := eeglab_positions(evoked.info)) is not None:
            placed = np.isfinite(positions).all(axis=1) & (types == "eeg")
            if placed.any():
                timelock["elec"] = {
                    "label": cell(
                        np.array(evoked.ch_names)[placed].tolist(), column=True
                    ),
                    "elecpos": positions[placed],
                    "chanpos": positions[placed],
                    "unit": "mm",
                    "coordsys": "als",
                }
        variables[names[key]] = timelock
    return variables
