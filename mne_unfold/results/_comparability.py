"""Whether the fits of several participants mean the same thing."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import mne

from .._utils import listing, warn
from ..design import DesignSpec, EventPart, Part
from ..exceptions import ChannelWarning, MismatchWarning
from ..formula import Categorical, Factor, SplineFactor, as_columns, same_custom_basis
from ..recording import info_with, is_same_rate
from ._estimates import Estimates

_INTRACRANIAL = {"seeg", "ecog", "dbs"}


class _Trait(NamedTuple):
    """Something in which comparable fits agree."""

    words: str
    fix: str = "Fit all with one model"
    is_levels: bool = False  # of a factor


def find_misfits(fits: Mapping[str, Estimates]) -> dict[str, str]:
    """Return the participants whose model differs from the others', with the reason."""
    traits = {name: _traits(item) for name, item in at_one_rate(fits).items()}
    misfits: dict[str, str] = {}
    for trait in dict.fromkeys(key for item in traits.values() for key in item):
        values = {n: item.get(trait) for n, item in traits.items() if n not in misfits}
        counts = Counter(values.values())
        # In a tie, the one that lacks something is the odd one.
        usual = max(
            counts, key=lambda v: (counts[v], len(v) if isinstance(v, tuple) else 0)
        )
        if trait.is_levels:
            seen = {level for value in counts if value for level in value}
            usual = next((v for v in [usual, *counts] if v and set(v) == seen), usual)
        for name, value in values.items():
            if value != usual:
                misfits[name] = _difference(trait, value, usual)
    return misfits


def at_one_rate(fits: Mapping[str, Estimates]) -> dict[str, Estimates]:
    """Give fits whose measured rates hardly differ one rate, and so the same times."""
    rates = sorted(item.design.sfreq for item in fits.values())
    usual, shared = rates[len(rates) // 2], dict(fits)
    for name, item in fits.items():
        own = item.design.sfreq
        if own != usual and is_same_rate(own, usual, item.design.reach):
            baselines = {
                event: (low * own / usual, high * own / usual)
                for event, (low, high) in item.baselines.items()
            }
            shared[name] = replace(
                item,
                design=replace(item.design, sfreq=usual),
                info=info_with(item.info, sfreq=usual),
                baselines=baselines,
            )
    return shared


def describe_misfits(misfits: Mapping[str, str]) -> str:
    """Say which fits cannot join the others, and why."""
    reasons = " ".join(f"{name!r} {reason}." for name, reason in misfits.items())
    return f"The fits are not comparable. {reasons}"


def common_channels(infos: Mapping[str, mne.Info]) -> list[str]:
    """Return the channels that all have; none for patients with their own contacts."""
    channels = {name: set(info.ch_names) for name, info in infos.items()}
    grades = {info.compensation_grade or 0: name for name, info in infos.items()}
    if len(grades) > 1:
        warn(
            f"{listing(grades.values())} have the gradient compensations "
            f"{list(grades)}, which passes for a difference between them. Give all the "
            "same, with apply_gradient_compensation in preprocess.",
            MismatchWarning,
        )
    common, every = set.intersection(*channels.values()), set.union(*channels.values())
    if common != every:
        types = {kind for info in infos.values() for kind in info.get_channel_types()}
        lacking = listing(name for name, has in channels.items() if has != every)
        found = f"{lacking} lack some of the channels {listing(sorted(every - common))}"
        if types & _INTRACRANIAL:
            if common:
                warn(
                    f"{found}. Only the {len(common)} names common to all are "
                    "returned, but intracranial contacts of one name need not lie in "
                    "one place. Each patient's whole fit is in .fits.",
                    ChannelWarning,
                )
        elif not common:
            raise ValueError(
                f"{found}, and none is common to all. Rename them alike. If they are "
                "intracranial contacts, give them the type 'seeg' or 'ecog'."
            )
        else:
            warn(
                f"{found}. Only the {len(common)} common to all are returned; to keep "
                "more, add and interpolate the others before fitting.",
                ChannelWarning,
            )
    return [name for name in next(iter(infos.values())).ch_names if name in common]


def differing_bases(designs: Mapping[str, DesignSpec], key: str) -> str | None:
    """Return the spline, polynomial or function behind a key, if its basis differs."""
    found: dict[str, list[tuple[Factor, EventPart]]] = {}
    for design in dict.fromkeys(designs.values()):  # replicates share one
        for part in design.event_parts:
            if key not in part.keys:
                continue
            for factor in part.coding.factors_at(part.keys.index(key)):
                found.setdefault(factor.name, []).append((factor, part))
    return next((name for name, fits in found.items() if not _same_basis(fits)), None)


def _same_basis(fits: list[tuple[Factor, EventPart]]) -> bool:
    first = fits[0][0]
    if isinstance(first, SplineFactor) or first.expression.function == "poly":
        learned = [(f.state.get("knots"), f.state["transforms"]) for f, _ in fits]
        if learned.count(learned[0]) < len(learned):
            return False
    return not first.expression.custom_calls() or same_custom_basis(
        [(factor, as_columns(part.covariates)) for factor, part in fits]
    )


def _traits(estimates: Estimates) -> dict[_Trait, Any]:
    design, spectrum = estimates.design, estimates.spectrum
    kind = "deconvolved" if design.deconvolve else "mass-univariate"
    traits: dict[_Trait, Any] = {
        _Trait("events"): tuple(part.name for part in design.parts),
        _Trait("kind of fit"): kind,
        _Trait("sampling rate", "Resample in preprocess"): f"{design.sfreq:.10g} Hz",
    }
    if spectrum is not None:
        cycles = () if spectrum.n_cycles is None else spectrum.n_cycles
        traits[_Trait("frequencies")] = tuple(f"{f:.6g}" for f in spectrum.freqs)
        traits[_Trait("cycles of the wavelets")] = tuple(f"{n:.6g}" for n in cycles)
        traits[_Trait("transform")] = spectrum.transform
        traits[_Trait("scaling")] = spectrum.scaling
        traits[_Trait("mode of the baseline")] = spectrum.mode
    for part in design.parts:
        traits |= _traits_of_part(design, part)
    return traits


def _traits_of_part(design: DesignSpec, part: Part) -> dict[_Trait, Any]:
    times = design.times(part)
    lasts = part.durations if isinstance(part, EventPart) else None
    kind = lasts.kind if lasts else "fixed"
    window = _Trait(f"window of {part.name!r}")
    if kind == "stretch":
        window = _Trait(
            f"stretched window of {part.name!r}",
            "Median durations differ, so give all one Event(stretch=..., tmax=...)",
        )
    traits: dict[_Trait, Any] = {
        _Trait(f"kind of response to {part.name!r}"): kind,
        window: f"{times[0]:.6g} to {times[-1]:.6g} s",
        _Trait(f"terms of {part.name!r}"): tuple(part.term_columns),
    }
    factors = part.coding.factors if isinstance(part, EventPart) else ()
    for factor in factors:
        if isinstance(factor, Categorical):
            key, state = part.term_key(factor.name), factor.state
            reference = state["levels"][state["dropped"]]
            coding = f"{state['coding']} with the reference {reference!r}"
            traits[_Trait(f"levels of {key!r}", is_levels=True)] = tuple(
                state["levels"]
            )
            traits[_Trait(f"coding of {key!r}")] = coding
    traits[_Trait(f"coefficients of {part.name!r}")] = tuple(part.names)
    return traits


def _difference(trait: _Trait, value: Any, usual: Any) -> str:
    def show(item: Any) -> str:
        return listing(item) if isinstance(item, tuple) else str(item)

    lacking = set(usual or ()) - set(value or ()) if trait.is_levels else set()
    if lacking:
        return (
            f"lacks {listing(sorted(lacking))} among the {trait.words}, so its "
            "coefficients mean something else. Leave the participant out, or pool or "
            "drop that level"
        )
    return (
        f"differs in the {trait.words}: {show(value)}, where others have "
        f"{show(usual)}. {trait.fix}"
    )
