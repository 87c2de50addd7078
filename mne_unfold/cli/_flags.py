"""The command's words for the arguments that the library's messages mention."""

from argparse import Namespace
from typing import Any

from .._utils import Message, Option

# By argument. Any value that a message advises follows the flag.
FLAGS = {
    "alpha": "--alpha",
    "bids": "--bids or --no-bids",
    "datatype": "--datatype",
    "decim": "--decim",
    "decimal": "--decimal",
    "drift": "--drift",
    "encoding": "--encoding",
    "events": "--events",
    "exclude": "--exclude",
    "filter_raw": "--l-freq and --h-freq",
    "l_freq": "--l-freq",
    "log_on": "--log-on",
    "log_time": "--log-time",
    "masks": "--masks",
    "min_duration": "--min-duration",
    "missing": "--missing",
    "n_jobs": "--n-jobs",
    "n_permutations": "--n-permutations",
    "name_column": "--name-column",
    "on_error": "--on-error",
    "participants": "--participants",
    "picks": "--picks",
    "processing": "--processing",
    "reject_window": "--reject-window",
    "select": "--select",
    "session": "--session",
    "sheet": "--sheet",
    "solver": "--solver",
    "stim_channel": "--stim-channel",
    "task": "--task",
    "time_unit": "--time-unit",
    "tmax": "--tmax",
    "tmin": "--tmin",
    "with_baseline": "--baseline",
}
# By argument and value, where the command spells the two otherwise.
SPELLINGS: dict[tuple[str, Any], str] = {
    ("averaged", True): "--averaged",
    ("deconvolve", False): "--no-deconvolve",
    ("deconvolve", True): "deconvolution (leave out --no-deconvolve)",
    ("drift", "auto"): "--drift auto",
    ("drift", "constant"): "--drift constant",
    ("no_eye", None): "--read-option eye=False",
    ("overwrite", True): "--overwrite",
    ("pool", True): "--pool",
    ("proj", False): "--no-proj",
    ("solver", "ElasticNet(center=True, shrink_intercepts=False)"): (
        "--solver elastic-net --center --no-shrink-intercepts"
    ),
    ("solver", "Ridge(center=True, shrink_intercepts=False)"): (
        "--solver ridge --center --no-shrink-intercepts"
    ),
    ("solver", "Ridge(center=True)"): "--solver ridge --center",
    ("solver", "Robust()"): "--solver huber",
    ("solver", "Smooth()"): "--solver smooth",
    ("stream", None): "--read-option stream=NAME",
    ("units", "uV"): "--read-option units=uV",
    ("with_baseline", "by event"): "",  # --baseline takes one interval for all
}


def with_flags(message: Message, args: Namespace) -> str:
    """Return a message in the words of the command that was given these arguments."""
    return message.worded(lambda part: _words(part, args))


def _words(part: Option, args: Namespace) -> str:
    value = tuple(part.value) if isinstance(part.value, list) else part.value
    if (part.name, value) in SPELLINGS:
        return SPELLINGS[part.name, value]
    flag = FLAGS.get(part.name)
    if flag is None or not _is_offered(flag, args):
        return part.text
    if value is None:
        return flag
    values = value if isinstance(value, tuple) else (value,)
    return " ".join([flag, *map(_typed, values)])


def _is_offered(flag: str, args: Namespace) -> bool:
    """Tell whether this command has a flag; `group` has no --events, for one."""
    return flag.split()[0].removeprefix("--").replace("-", "_") in args


def _typed(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(value)
