"""The mixed command."""

from argparse import Namespace
from functools import partial
from itertools import chain

import mne_unfold as uf

from .._utils import (
    always_showing_progress,
    check_count,
    collecting_warnings,
    file_stem,
    unknown_name,
)
from ..group import find_study
from ..mixed import MixedFormula
from ._arguments import EXPORTS
from ._group import files_of_test
from ._input import names_in_study, preprocessing, read_options, selection
from ._model import model_for
from ._options import fit_options
from ._output import Output, Writers
from ._records import Records
from ._tests import permutations

_FIT, _REPORT = "mixed-fit.h5", "report.html"


def mixed(args: Namespace) -> None:
    """Fit a mixed model to a BIDS dataset, and write it with its tests and report."""
    exports = {EXPORTS[fmt]: fmt for fmt in ["fif", "csv", *args.export]}
    report = [] if args.no_report else [_REPORT]
    output = Output(args.out, [_FIT, *exports, *report], args.overwrite)
    options = fit_options(args)
    check_count("--n-permutations", args.n_permutations, 1)
    MixedFormula.parse(args.formula, {})
    model = model_for(args.event, names_in_study(args))
    with always_showing_progress():
        trials = uf.group_trials(
            args.root,
            model,
            args.trials or next(iter(model)),
            baseline=args.baseline,
            decim=args.decim,
            **selection(args),
            participants=args.participants,
            exclude=args.exclude,
            read_options=read_options(args),
            preprocess=preprocessing(args),
            out_dir=output.folder / "fits",
            n_jobs=args.n_jobs,
            on_error=args.on_error,
            pool=args.pool,
            **options,
        )
        fit = uf.fit_mixed(
            trials,
            args.formula,
            picks=trials.ch_names,
            missing=args.missing,
            rng=args.seed,
            n_jobs=args.n_jobs,
        )
        print(f"{fit}\n")
        tests = {}
        for text in args.test:
            key = _prefix(fit) + text.removeprefix(_prefix(fit))
            known = dict.fromkeys([*fit, *fit.terms])
            if key not in known and not args.averaged:
                raise ValueError(unknown_name("coefficient or term", text, known))
            tests[key] = fit.cluster_test(
                key,
                averaged=args.averaged,
                picks=trials.ch_names,
                n_jobs=args.n_jobs,
                **permutations(args),
            )
    with collecting_warnings():  # the fit has told
        study = find_study(args.root, selection(args), None, args.exclude)
    records = Records(args, chain(*study.sources.values()))
    writers: Writers = {_FIT: fit.save}
    for name, fmt in exports.items():
        writers[name] = partial(uf.export_fit, fit=dict(fit), fmt=fmt)
    for number, (key, result) in enumerate(tests.items(), 1):
        writers |= files_of_test(key, result, f"test-{number}-{file_stem(key)}")
    for name in report:
        page = records.add_to(uf.make_report(fit, tests=tests))
        writers[name] = partial(page.save, open_browser=False)
    output = Output(args.out, writers, args.overwrite)
    for name, writer in writers.items():
        output.write(name, writer)
    records.write()


def _prefix(fit: uf.MixedFit) -> str:
    """Return what all keys begin with, which the user need not know beforehand."""
    return f"{next(iter(fit.values())).event}/"
