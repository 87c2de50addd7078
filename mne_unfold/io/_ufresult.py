"""The ``ufresult`` structure of MATLAB unfold, in both directions."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from .._utils import PathLike, check_count, check_option, existing_file, warn
from ..design import DesignSpec, EventPart, Part
from ..events import as_number, label
from ..exceptions import FileWarning
from ..formula import INTERCEPT
from ..results import RegressionEvoked, mark_deconvolved, start_at
from ._eeglab_channels import (
    ETC_FIELD,
    channel_locations,
    channel_notes,
    export_factors,
    in_own_units,
    read_notes,
    restore_channels,
    saved_types,
)
from ._matlab import EMPTY, cell, read_variables, records, scalar, struct_array

_HEAD_RADIUS = 0.095  # metres


def ufresult(
    responses: Mapping[str, mne.Evoked],
    data: np.ndarray,
    times: np.ndarray,
    design: DesignSpec | None,
    deconvolved: bool,
) -> dict[str, Any]:
    """Return the structure; ``data`` is (responses, channels, times) in SI units."""
    info = next(iter(responses.values())).info
    beta = (data * export_factors(info)).transpose(1, 2, 0)
    unfold: dict[str, Any] = {"times": times, "channel": np.arange(1.0, len(beta) + 1)}
    if design is None:
        params = _effect_params(responses)
    else:
        params = _params(design)
        unfold |= _model(design, params, len(times))
        for param in params:
            del param["variable"]
    unfold["beta_dc" if deconvolved else "beta_nodc"] = beta
    # What MATLAB unfold has no place for, so that read_ufresult gives back the same.
    notes = [
        {
            "key": key,
            "event": getattr(evoked, "event", None),
            "term": getattr(evoked, "term", None),
            "nave": evoked.nave,
        }
        for key, evoked in responses.items()
    ]
    return {
        "unfold": unfold,
        "beta" if deconvolved else "beta_nodc": beta,
        "times": times,
        "chanlocs": channel_locations(info),
        "param": struct_array(params),
        ETC_FIELD: {
            "param": struct_array(notes),
            "sfreq": float(info["sfreq"]),
            **channel_notes(info),
        },
    }


def read_ufresult(
    fname: PathLike, *, deconvolved: bool | None = None, participant: int | None = None
) -> dict[str, RegressionEvoked]:
    """Read the results of MATLAB unfold, as ``uf_condense`` returns them.

    Parameters
    ----------
    fname : path-like
        A ``.mat`` file with one ``ufresult`` structure, under any name.
    deconvolved : bool | None
        True reads ``beta`` and False ``beta_nodc``. None takes ``beta`` if it is there.
    participant : int | None
        Which one to read, from 0, if the file holds a group: as a fourth dimension of
        ``beta``, or as an array of structures.

    Returns
    -------
    responses : dict of RegressionEvoked
        In volts, keyed as a fit is, such as ``"square/position[2]"``. Spline
        coefficients keep MATLAB's names, since its basis is not centred. Channels that
        were not fitted are left out, and EYE-EEG's keep their own units.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> uf.export_fit("ufresult.mat", fit, fmt="unfold")
    >>> len(uf.read_ufresult("ufresult.mat"))
    3
    """
    check_option("deconvolved", deconvolved, (None, True, False))
    if participant is not None:
        participant = check_count("participant", participant, 0)
    path = existing_file(fname)
    found = [
        value
        for value in read_variables(path).values()
        if isinstance(value, dict) and {"param", "times"} <= value.keys()
    ]
    if len(found) != 1:
        raise ValueError(
            f"{path} does not hold exactly one ufresult structure. In MATLAB: ufresult "
            "= uf_condense(EEG); save('result.mat', 'ufresult')."
        )
    result = found[0]
    if isinstance(result["times"], list):
        group = records(result, "times")
        result, participant = group[_chosen(path, participant, len(group))], None
    if deconvolved is None:
        deconvolved = "beta" in result
    field = "beta" if deconvolved else "beta_nodc"
    if field not in result:
        raise ValueError(f"{path} has no {field}. Try another value of deconvolved=.")
    times, params = np.atleast_1d(result["times"]), records(result["param"], "name")
    beta = _with_four_axes(path, result, field, len(times), len(params))
    n_participants = beta.shape[3]
    participant = _chosen(path, participant, n_participants)
    beta = beta[..., participant]
    if n_participants > 1:
        result["unfold"] = _model_of(result.get("unfold", {}), participant)
    types = saved_types(result, len(beta))
    beta = beta * np.where(in_own_units(types), 1, 1e-6)[:, None, None]
    notes = result.get(ETC_FIELD, {})
    sfreq = notes.get("sfreq") or float(
        f"{(len(times) - 1) / (times[-1] - times[0]):.10g}"
    )
    info = _info(records(result.get("chanlocs", []), "labels"), len(beta), sfreq)
    restore_channels(info, types, read_notes(result))
    fitted = ~np.isnan(beta).all(axis=(1, 2))
    if not notes and not fitted.all():
        logger.info(f"Leaving out {(~fitted).sum()} channel(s) that were not fitted.")
        beta, info = beta[fitted], mne.pick_info(info, np.flatnonzero(fitted))
    described = records(notes["param"], "key") if notes else _describe(result, params)
    responses = {}
    for index, item in enumerate(described):
        # Responses with a shorter window are padded with NaN.
        lags = np.flatnonzero(~np.isnan(beta[:, :, index]).all(axis=0))
        window = slice(lags[0], lags[-1] + 1) if len(lags) else slice(0, None)
        key, tmin = item["key"], times[window][0]
        if key in responses:
            warn(
                f"Two parameters are called {key!r}; the second is '{key} "
                f"({index + 1})'.",
                FileWarning,
            )
            key = f"{key} ({index + 1})"
        event, term = (scalar(item[name]) for name in ("event", "term"))
        evoked = RegressionEvoked(
            beta[:, window, index].copy(),
            info,
            tmin,
            key,
            scalar(item["nave"]),
            event=event,
            term=term,
        )
        mark_deconvolved(evoked, field == "beta")
        responses[key] = start_at(evoked, tmin)
    return responses


def _with_four_axes(
    path: Path, result: dict[str, Any], field: str, n_times: int, n_params: int
) -> np.ndarray:
    """Return (channels, times, parameters, participants); reading drops axes of 1."""
    beta = np.squeeze(result[field])
    n_located = len(records(result.get("chanlocs", []), "labels"))
    for n_channels in n_located, *beta.shape[:1], 1:
        n_participants = beta.size // max(n_channels * n_times * n_params, 1)
        shape = (n_channels, n_times, n_params, n_participants)
        if beta.shape == tuple(n for n in shape if n != 1):
            return beta.reshape(shape)
    raise ValueError(
        f"The {field} in {path} has the shape {beta.shape}, which is not channels by "
        f"{n_times} times by {n_params} parameters. Save it as uf_condense returns it."
    )


def _chosen(path: Path, participant: int | None, n_participants: int) -> int:
    if participant is None and n_participants == 1:
        return 0
    if participant is None or participant >= n_participants:
        raise ValueError(
            f"{path} holds {n_participants} participant(s), and participant is "
            f"{participant}. Read one at a time, with participant=0 to "
            f"{n_participants - 1}."
        )
    return participant


def _model_of(unfold: dict[str, Any], participant: int) -> dict[str, Any]:
    """Return one participant's ``unfold`` from that of a group."""
    if isinstance(unfold.get("X"), list) and participant < len(unfold["X"]):
        return {name: values[participant] for name, values in unfold.items()}
    # One design matrix for all is that of one of them, so it gives no count of events.
    return {name: value for name, value in unfold.items() if name != "X"}


def _params(design: DesignSpec) -> list[dict[str, Any]]:
    params: list[dict[str, Any]] = []
    for number, part in enumerate(design.parts, 1):
        taken = {param["variable"] for param in params}
        for index, (term, columns) in enumerate(part.term_columns.items()):
            # MATLAB unfold numbers a name that an earlier event type has used.
            is_intercept = isinstance(part, EventPart) and term == INTERCEPT
            variable = "(Intercept)" if is_intercept else term
            prefix = f"{number}_" if variable in taken else ""
            for name in part.names[columns.start : columns.stop]:
                flat = re.sub(r"\[(.*?)\](?=:|$)", r"_\1", name)
                params.append(
                    {
                        "value": np.array(np.nan),
                        "name": prefix + (variable if is_intercept else flat),
                        "event": cell(_types(part)),
                        "type": _term_type(part, index),
                        "variable": prefix + variable,
                    }
                )
    return params


def _effect_params(responses: Mapping[str, mne.Evoked]) -> list[dict[str, Any]]:
    """Describe effects: as a curve if they are at distinct numbers of one predictor."""
    values = defaultdict(list)
    for name, _, value in (key.rpartition("=") for key in responses):
        values[name].append(as_number(value))
    params = []
    for key, evoked in responses.items():
        name, _, value = key.rpartition("=")
        numbers = values[name]
        are_distinct = None not in numbers and len(set(numbers)) == len(numbers)
        is_curve = are_distinct and name and "=" not in name
        params.append(
            {
                "value": np.array(as_number(value) if is_curve else np.nan),
                "name": name if is_curve else key,
                "event": cell([getattr(evoked, "event", None) or ""]),
                "type": "continuous_converted" if is_curve else "categorical",
            }
        )
    return params


def _types(part: Part) -> tuple[str, ...]:
    return part.types if isinstance(part, EventPart) else (part.name,)


def _term_type(part: Part, index: int) -> str:
    if not isinstance(part, EventPart):
        return "trf"
    products = part.coding.terms[index].products
    kinds = [part.coding.factors[at].kind for item in products for at, _ in item]
    if len(kinds) > 1:
        return "interaction"
    return kinds[0].replace("numeric", "continuous") if kinds else "intercept"


def _model(
    design: DesignSpec, params: list[dict[str, Any]], n_times: int
) -> dict[str, Any]:
    """Return the fields of ``ufresult.unfold`` that describe the model."""
    matrix, start = np.zeros((len(design.table), len(params))), 0
    for part in design.parts:
        if isinstance(part, EventPart):
            matrix[part.covariates.index, start : start + len(part.names)] = part.values
        start += len(part.names)
    types = {param["variable"]: param["type"] for param in params}
    codings = {
        f.state.get("coding") for p in design.event_parts for f in p.coding.factors
    }
    formulas = [
        p.coding.text if isinstance(p, EventPart) else p.name for p in design.parts
    ]
    widths = [len(part.names) for part in design.parts]
    return {
        "formula": cell([text if "~" in text else f"y ~ {text}" for text in formulas]),
        "X": matrix,
        "variabletypes": cell(list(types.values())),
        "variablenames": cell(list(types)),
        "colnames": cell([param["name"] for param in params]),
        "cols2variablenames": [list(types).index(p["variable"]) + 1.0 for p in params],
        "cols2eventtypes": np.repeat(np.arange(1.0, len(widths) + 1), widths),
        "eventtypes": cell([cell(_types(part)) for part in design.parts]),
        "splines": EMPTY,
        "codingschema": _schema(codings),
        "timebasis": np.eye(n_times),
        "Xdc_terms2cols": np.repeat(np.arange(1.0, len(params) + 1), n_times),
    }


def _schema(codings: set[str | None]) -> str:
    """Name the coding as MATLAB unfold does, or by our name if it has none for it."""
    others = sorted(filter(None, codings - {"treatment", "sum"}))
    if others:
        return " ".join(others)
    return "effects" if "sum" in codings else "reference"


def _describe(
    result: dict[str, Any], params: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Return the key, event, term and nave of each of MATLAB's parameters."""
    unfold = result.get("unfold", {})
    columns = [str(name) for name in np.atleast_1d(unfold.get("colnames", []))]
    variables = [str(name) for name in np.atleast_1d(unfold.get("variablenames", []))]
    matrix = np.reshape(unfold.get("X", []), (-1, max(len(columns), 1)))
    described = []
    for param in params:
        event = "+".join(label(item) for item in np.atleast_1d(param["event"]))
        name = term = str(param["name"])
        nave = 1
        if name in columns:
            column = columns.index(name)
            number = int(np.atleast_1d(unfold["cols2variablenames"])[column])
            term = variables[number - 1]
            nave = int(np.count_nonzero(np.nan_to_num(matrix[:, column]))) or 1
        name, term = (re.sub(r"^\d+_", "", item) for item in (name, term))
        has_levels = param["type"] in ("categorical", "interaction")
        if param["type"] == "intercept":
            name = term = INTERCEPT
        elif has_levels and name.count(":") == term.count(":"):
            name = ":".join(
                f"{factor}[{item[len(factor) + 1 :]}]"
                if item.startswith(f"{factor}_")
                else item
                for item, factor in zip(name.split(":"), term.split(":"), strict=True)
            )
        elif (value := scalar(param.get("value"))) is not None:
            name = f"{name}={label(value)}"
        described.append(
            {"key": f"{event}/{name}", "event": event, "term": term, "nave": nave}
        )
    return described


def _info(locations: list[dict[str, Any]], n_channels: int, sfreq: float) -> mne.Info:
    if len(locations) != n_channels:  # components, or no locations
        return mne.create_info(
            [f"EEG {i:03d}" for i in range(n_channels)], sfreq, "eeg"
        )
    known = mne.io.get_channel_type_constants()
    types = [str(scalar(item.get("type"))).lower() for item in locations]
    names = [str(item["labels"]) for item in locations]
    info = mne.create_info(
        names, sfreq, [kind if kind in known else "eeg" for kind in types]
    )
    xyz = np.array(
        [[scalar(item.get(axis)) for axis in "XYZ"] for item in locations], float
    )
    is_eeg = np.array(info.get_channel_types()) == "eeg"
    placed = np.isfinite(xyz).all(axis=1) & xyz.any(axis=1) & is_eeg
    if placed.any():
        # EEGLAB keeps no unit: take the power of ten that comes nearest to a head.
        radius = np.linalg.norm(xyz[placed], axis=1).mean()
        xyz *= 10 ** np.round(np.log10(_HEAD_RADIUS / radius))
        positions = {
            names[i]: [-xyz[i, 1], xyz[i, 0], xyz[i, 2]] for i in np.flatnonzero(placed)
        }
        montage = mne.channels.make_dig_montage(positions, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
    return info
