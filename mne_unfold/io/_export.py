"""Results for other programs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.utils import logger

from .._utils import (
    PathLike,
    atomic_write,
    check_option,
    import_extra,
    listing,
    log_warning,
    option,
    require_room,
    warn,
)
from ..events import as_number
from ..exceptions import FileWarning
from ..recording import is_same_rate
from ..results import (
    Collection,
    Estimates,
    Fit,
    RegressionFit,
    Response,
    bad_in_any,
    comparable_responses,
    estimates_of,
    is_deconvolved,
    members_of,
    participant_of,
    tidy_table,
    tidy_tables,
)
from ._eeglab_channels import (
    ETC_FIELD,
    channel_notes,
    from_eye_tracker,
)
from ._eeglab_write import check_suffix, complete_dataset
from ._fieldtrip import fieldtrip_variables
from ._matlab import struct_array, write_variables
from ._ufresult import ufresult

SUFFIXES = {
    "csv": (".csv",),
    "fif": ("-ave.fif", "_ave.fif", "-ave.fif.gz", "_ave.fif.gz"),
    "eeglab": (".set",),
    "unfold": (".mat",),
    "fieldtrip": (".mat",),
    "tfr": ("-tfr.h5", "_tfr.h5", "-tfr.hdf5", "_tfr.hdf5"),
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # in a spreadsheet's cell
Responses = Mapping[str, Response]


def export_fit(
    fname: PathLike,
    fit: Fit | Collection | Mapping[str, Response | Sequence[Response]],
    fmt: str = "auto",
    overwrite: bool = False,
) -> None:
    """Write responses for R, MNE, EEGLAB, FieldTrip or MATLAB unfold.

    To keep the model itself, use :meth:`RegressionFit.save`.

    Parameters
    ----------
    fname : path-like
        The file.
    fit : RegressionFit | TFRFit | MixedFit | FitCollection | TFRCollection | dict
        A fit or a collection, or the result of their ``effects``.
    fmt : "auto" | "csv" | "fif" | "eeglab" | "unfold" | "fieldtrip" | "tfr"
        "csv" is the tidy table, in SI units. "fif" is an ``-ave.fif`` file. "eeglab" is
        a ``.set`` file with one labelled epoch per response. "unfold" is a ``.mat``
        file with ``ufresult``, and "fieldtrip" one with a timelock structure per
        response; these three hold microvolts, and an eye tracker's own units. "auto"
        goes by the name, and takes ``.mat`` for "unfold".

        Time-frequency responses are written unscaled, as the fit holds them: as "csv",
        with a column ``freq``; as "fieldtrip", with a freq structure each; or as "tfr",
        MNE's ``-tfr.h5`` file, which needs ``h5io``.
    overwrite : bool
        Whether to replace an existing file.

    Notes
    -----
    EEGLAB and MATLAB unfold need one time axis. Where windows differ, it is their
    union, and each response is NaN outside its own. EEGLAB has no dataset of one
    epoch, so a single response is written twice.

    The table of a collection begins with the column ``fit``, and that of a study has
    ``participant`` too. In the other formats, each participant's responses follow one
    another, labelled like ``"sub-01: position=1"``. They hold one set of channels: the
    first participant's, marked bad if they are in anyone.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> uf.export_fit("coefficients.csv", fit)
    >>> uf.export_fit("effects.set", fit.effects("stimulus", "stim_type"))
    """
    check_option("fmt", fmt, ("auto", *SUFFIXES))
    if fmt == "auto":
        fmt = _format_of(fname)
    if fmt in ("fif", "eeglab", "tfr"):  # their readers go by the name
        check_suffix(fname, *SUFFIXES[fmt])
    estimates, content = _content(fit)
    by_fit = _by_fit(content)
    if by_fit is not None and fmt == "csv":  # where each may have their own channels
        responses, *_ = [_checked(own) for own in by_fit.values()]
    else:
        responses = _checked(content if by_fit is None else _labelled(by_fit))
    _check_format(fmt, responses)
    with atomic_write(fname, overwrite) as scratch:
        if fmt == "csv":
            if by_fit is None:
                write_csv(scratch, tidy_table(responses, estimates))
            else:
                write_csv(scratch, tidy_tables(by_fit, estimates))
            _tell_of_bad_channels({"": responses} if by_fit is None else by_fit)
        elif fmt == "tfr":
            _write_tfrs(scratch, responses)
        elif fmt == "fif":
            _write_fif(scratch, responses)
        elif fmt == "eeglab":
            _write_eeglab(scratch, responses)
        elif fmt == "fieldtrip":
            spectrum = None if estimates is None else estimates.spectrum
            write_variables(scratch, fieldtrip_variables(responses, spectrum))
        else:
            design = (
                estimates_of(fit).design if isinstance(fit, RegressionFit) else None
            )
            deconvolved = all(map(is_deconvolved, responses.values()))
            data, times = _on_one_axis(responses)
            result = ufresult(responses, data, times, design, deconvolved)
            write_variables(scratch, {"ufresult": result})


def _format_of(fname: PathLike) -> str:
    """Return the format that a file's name stands for."""
    name = Path(fname).name.lower().removesuffix(".gz")
    endings = {".csv": "csv", ".fif": "fif", ".set": "eeglab", ".mat": "unfold"}
    for ending, fmt in (endings | dict.fromkeys(SUFFIXES["tfr"], "tfr")).items():
        if name.endswith(ending):
            return fmt
    raise ValueError(
        f"The name {str(fname)!r} does not tell the format. End it in "
        f"{listing([*endings, '-tfr.h5'])}, or pass fmt=; fit.save() keeps the model "
        "itself."
    )


def _check_format(fmt: str, responses: Responses) -> None:
    """Refuse a format that has no place for this kind of response."""
    is_evoked = isinstance(next(iter(responses.values())), mne.Evoked)
    if is_evoked and fmt == "tfr":
        raise ValueError(
            "A -tfr.h5 file holds time-frequency responses, and these are evoked ones. "
            "For MNE, end the name in -ave.fif."
        )
    if not is_evoked and fmt not in ("csv", "fieldtrip", "tfr"):
        raise ValueError(
            f"The format {fmt!r} has no axis for frequencies. End the name in .csv, or "
            "in -tfr.h5 for MNE; for a .mat file, pass "
            + option("fmt", "fieldtrip")
            + "."
        )


def _content(fit: Any) -> tuple[Estimates | None, Any]:
    """Return a fit's model and its responses. A plain dict has no model."""
    if isinstance(fit, Collection):
        return next(iter(members_of(fit).values())), comparable_responses(fit)
    if isinstance(fit, Fit):
        estimates = estimates_of(fit)
        return estimates, {key: estimates.coefficient(key) for key in estimates.columns}
    return None, fit


def _is_response(item: Any) -> bool:
    # In this order, evoked responses do not load MNE's time-frequency module.
    if isinstance(item, mne.Evoked):
        return True
    return isinstance(item, mne.time_frequency.AverageTFR)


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
        risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{value}" if risky and as_number(value) is None else value

    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(
            {item: as_text(item) for item in table[name].unique()}
        )
    # Excel needs the byte-order mark to read accents; R is happier without it.
    texts = table.select_dtypes(exclude="number")
    plain = all(str(item).isascii() for name in texts for item in texts[name].unique())
    encoding = "utf-8" if plain else "utf-8-sig"
    if path.suffix == ".tsv":
        table.to_csv(path, sep="\t", na_rep="n/a", index=False, encoding=encoding)
    else:
        table.to_csv(path, index=False, encoding=encoding)


def _by_fit(fit: Any) -> dict[str, dict[str, Response]] | None:
    """Return each participant's responses, or None if it holds no lists of them."""
    if not isinstance(fit, Mapping):
        return None
    if not fit or not all(
        isinstance(items, list | tuple) and all(map(_is_response, items))
        for items in fit.values()
    ):
        return None
    found: dict[str, dict[str, Response]] = {}
    for key, evokeds in fit.items():
        names = [participant_of(evoked) or "" for evoked in evokeds]
        if not all(names) or len(set(names)) < len(names):
            names = [str(index) for index in range(len(names))]
        for name, evoked in zip(names, evokeds, strict=True):
            found.setdefault(name, {})[str(key)] = evoked
    return found


def _labelled(by_fit: Mapping[str, Responses]) -> dict[str, Response]:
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


def _checked(fit: Any) -> dict[str, Response]:
    responses = {str(k): v for k, v in fit.items()} if isinstance(fit, Mapping) else {}
    if not responses or not all(map(_is_response, responses.values())):
        raise TypeError(
            f"Got {type(fit).__name__}, but export_fit takes a fit, a collection, "
            "or a dict of Evoked, of AverageTFR or of lists of them, as effects() "
            "returns."
        )
    first = next(iter(responses.values()))
    for key, evoked in responses.items():
        if evoked.data.ndim != first.data.ndim:
            raise ValueError(
                f"Of {key!r} and the first response, only one has frequencies. Export "
                "evoked and time-frequency responses to files of their own."
            )
        sfreq = first.info["sfreq"]
        reach = np.abs(evoked.times).max() * sfreq
        if evoked.ch_names != first.ch_names or not is_same_rate(
            evoked.info["sfreq"], sfreq, reach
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


def _write_tfrs(path: Path, responses: Responses) -> None:
    import_extra("h5io", "h5io", "MNE's time-frequency file")
    tfrs = [tfr.copy() for tfr in responses.values()]
    for key, tfr in zip(responses, tfrs, strict=True):
        tfr.comment = key
    each = 2**17 + 4096 * tfrs[0].info["nchan"]  # bytes of an info
    require_room(path, sum(tfr.data.nbytes + each for tfr in tfrs))
    mne.time_frequency.write_tfrs(path, tfrs, verbose="warning")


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
