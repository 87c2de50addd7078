"""Units of voltage, as files spell them."""

import re

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= dict.fromkeys(["u", "µ", "μ", "micro"], 1e-6)


def volts_per(unit: str) -> float | None:
    """Return the volts in a unit, or None if it is none of voltage."""
    found = re.fullmatch(r"(.*?)[ -]?v(olts?)?", unit.strip().lower())
    return _PREFIXES.get(found[1]) if found else None
