"""What a user writes down as a model."""

import numbers
import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils import listing, message_of
from ..events import label
from ..formula import FACTOR_FUNCTIONS, ParsedFormula
from ._time_bases import TimeBasis


@dataclass(frozen=True)
class Event:
    """The model of one event type.

    Parameters
    ----------
    formula : str
        The predictors of its response, such as ``"1 + cat(side) + spl(size, 5)"``.
    types : sequence of str | None
        The descriptions to pool under this name. By default, the name in the model
        selects the events.
    tmin, tmax : float | None
        Its own window, in seconds. By default, that of the fit.
    basis : SplineBasis | FourierBasis | KernelBasis | None
        Its time basis. None is one coefficient per lag.
    functions : dict | None
        Your own formula functions, by name. Each takes arrays with one value per
        event, and returns one value or one row per event.
    boxcar : str | None
        The column with the seconds that each event lasts. The response is summed over
        that time, so a coefficient is the response per second of stimulus.
    stretch : str | None
        The column with the seconds that each response takes. One shape is stretched
        from the onset to that duration. It is returned from 0 to this ``tmax``, by
        default the median duration; the window of the fit does not apply.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> press = uf.Event("1", types="button", tmin=-0.4, tmax=0.4)
    >>> fit = uf.fit_raw(raw, {"stimulus": "1", "press": press}, drift="auto")
    >>> list(fit)
    ['stimulus/Intercept', 'press/Intercept']
    """

    formula: str = "1"
    _: KW_ONLY
    types: Sequence[str | int] | str | int | None = None
    tmin: float | None = None
    tmax: float | None = None
    basis: TimeBasis | None = None
    functions: Mapping[str, Callable[..., Any]] | None = None
    boxcar: str | None = None
    stretch: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str):
            raise TypeError(f"formula must be text, such as '1', got {self.formula!r}.")
        _check_basis(self.basis)
        _check_durations(self)
        if self.types is not None:
            given: Any = [self.types] if np.isscalar(self.types) else self.types
            object.__setattr__(self, "types", tuple(label(item) for item in given))
            if not self.types:
                raise ValueError("types is empty. List the descriptions to pool.")
        for name, function in (self.functions or {}).items():
            if (
                not callable(function)
                or not name.isidentifier()
                or name in FACTOR_FUNCTIONS
            ):
                raise ValueError(
                    f"functions has {name!r}: {function!r}. It must map plain names "
                    f"other than {listing(FACTOR_FUNCTIONS)} to functions."
                )


@dataclass(frozen=True, eq=False)
class Signal:
    """A time-continuous predictor, whose result is a temporal response function.

    Parameters
    ----------
    source : str | list of str | array
        The name of a channel, which is then left out of the default picks, or one
        value per sample. For several features, such as the bands of a spectrogram, a
        list of channels or an array of shape (n_features, n_samples). For several
        runs, one array for all or a list with one per run.
    names : sequence of str | None
        The name of each feature, whose key is ``"<signal>/<feature>"``. By default,
        the names of the channels, or "0", "1" and so on.
    tmin, tmax : float | None
        Its own window, in seconds. By default, that of the fit.
    basis : SplineBasis | FourierBasis | KernelBasis | None
        Its time basis. None is one coefficient per lag.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> sound = np.random.default_rng(0).normal(size=(2, raw.n_times))
    >>> model = {"sound": uf.Signal(sound, names=["low", "high"], tmin=0, tmax=0.3)}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> list(fit)
    ['sound/low', 'sound/high']
    """

    source: str | Sequence[str] | ArrayLike = field(repr=False)
    names: Sequence[str] | None = None
    _: KW_ONLY
    tmin: float | None = None
    tmax: float | None = None
    basis: TimeBasis | None = None

    def __post_init__(self) -> None:
        _check_basis(self.basis)
        if self.names is not None:
            given: Any = [self.names] if np.isscalar(self.names) else self.names
            names = tuple(label(item) for item in given)
            if not names or not all(names) or len(set(names)) < len(names):
                raise ValueError(
                    f"names is {listing(names)}. Give each feature a name of its own."
                )
            object.__setattr__(self, "names", names)


Model = Mapping[Any, str | Event | Signal]


@dataclass(frozen=True, kw_only=True)
class _CodedEvent(Event):
    """An entry for which a study has settled how its formula meets the events."""

    parsed: ParsedFormula


def with_formula(entry: Event, parsed: ParsedFormula) -> Event:
    """Return an entry that is coded by this reading of its formula."""
    given = {item.name: getattr(entry, item.name) for item in fields(Event)}
    return _CodedEvent(**given, parsed=parsed)


def formula_of(entry: Event) -> ParsedFormula:
    """Return the formula of an entry."""
    if isinstance(entry, _CodedEvent):
        return entry.parsed
    return ParsedFormula(entry.formula, entry.functions or {})


def check_model(model: Any) -> dict[str, Event | Signal]:
    """Return a model with text for names and an Event for each formula."""
    if not isinstance(model, Mapping):
        raise TypeError(
            "model must be a dict from event names to formulas, such as "
            f"{{'stimulus': '1 + cat(side)', 'button': '1'}}, got {model!r}."
        )
    if not model:
        raise ValueError("The model is empty. Add an event, as in {'stimulus': '1'}.")
    checked: dict[str, Event | Signal] = {}
    for name, entry in model.items():
        if not isinstance(name, str | numbers.Real):
            raise TypeError(
                f"The model has the name {name!r}, but names are text or integers. To "
                "pool descriptions, write {'name': Event(formula, types=[...])}."
            )
        if not isinstance(entry, str | Event | Signal):
            raise TypeError(
                f"model[{name!r}] must be a formula such as '1', an Event or a Signal, "
                f"got {entry!r}."
            )
        if label(name) in checked:
            raise ValueError(f"The model names {label(name)!r} twice. Keep one.")
        checked[label(name)] = Event(entry) if isinstance(entry, str) else entry
    return checked


def _check_durations(entry: Event) -> None:
    for kind, column in ("boxcar", entry.boxcar), ("stretch", entry.stretch):
        if not isinstance(column, str | None):
            raise TypeError(
                f"{kind} must name a column of seconds in the event table, such as "
                f"'duration', got {reprlib.repr(column)}."
            )
    if entry.boxcar is not None and entry.stretch is not None:
        raise ValueError(
            f"Got both boxcar={entry.boxcar!r} and stretch={entry.stretch!r}. Keep "
            "one, or make two entries that select the same events with types=."
        )
    if entry.stretch is not None and entry.tmin not in (None, 0):
        raise ValueError(
            f"Got tmin={entry.tmin!r} with stretch, but a stretched response begins at "
            "its event. Leave tmin out."
        )


def duration_of(entry: Event | Signal) -> tuple[str, str] | None:
    """Return "boxcar" or "stretch", and its column, if an entry has either."""
    for kind in "boxcar", "stretch":
        if (column := getattr(entry, kind, None)) is not None:
            return kind, column
    return None


def _check_basis(basis: Any) -> None:
    if not isinstance(basis, TimeBasis | None):
        raise TypeError(
            "basis must be SplineBasis(n), FourierBasis(n), KernelBasis(...) or None, "
            f"got {basis!r}."
        )


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say in an error which entry of the model it is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(
            f"Model of {name!r}: " + message_of(error)
        ) from error.__cause__


def event_types(name: str, entry: Event) -> tuple[str, ...]:
    """Return the names that select an entry's events."""
    return entry.types if isinstance(entry.types, tuple) else (name,)
