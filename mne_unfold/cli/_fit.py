"""The fit command."""

from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from typing import Any

from mne.io import BaseRaw

import mne_unfold as uf

from .._utils import always_showing_progress
from ..io import or_without_sidecars
from ._arguments import EXPORTS
from ._input import preprocessing, read, read_options
from ._model import model_for
from ._options import fit_options
from ._output import Output
from ._records import Records


def fit(args: Namespace) -> None:
    """Fit one recording, and write the results."""
    exports = {EXPORTS[fmt]: fmt for fmt in ["fif", "csv", *args.export]}
    report = [] if args.no_report else ["report.html"]
    output = Output(args.out, ["fit.h5", *exports, *report], args.overwrite)
    options = fit_options(args)

    def attempt(reading: Mapping[str, Any]) -> tuple[BaseRaw, uf.RegressionFit]:
        raw, table = read(args, reading)
        listed = uf.event_table(raw) if table is None else table
        model = model_for(args.event, [listed["description"]])
        if preprocess := preprocessing(args):
            preprocess(raw, table)
        return raw, uf.fit_raw(raw, model, events=table, n_jobs=args.n_jobs, **options)

    sources = [] if args.events else [args.recording.expanduser()]
    with always_showing_progress():
        raw, result = or_without_sidecars(attempt, sources, read_options(args))
    result = result.with_baseline(args.baseline)
    summary = result.design.summary().round(2).T.to_string(float_format="{:g}".format)
    print(f"{result}\n\n{summary}\n")
    records = Records(args, [args.recording])
    output.write("fit.h5", result.save)
    for name, fmt in exports.items():
        output.write(name, partial(uf.export_fit, fit=result, fmt=fmt))
    for name in report:
        page = records.add_to(uf.make_report(result, raw))
        output.write(name, partial(page.save, open_browser=False))
    records.write()
