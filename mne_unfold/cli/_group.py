"""The group command."""

import filecmp
import tempfile
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import mne
import pandas as pd

import mne_unfold as uf

from .._utils import (
    always_showing_progress,
    check_count,
    collecting_warnings,
    file_stem,
    message_of,
    warn,
)
from ..exceptions import DroppedDataWarning, FileWarning
from ..formula import SplineFactor, values_of
from ..group import find_study
from ..io import write_csv
from ..results import (
    ON_REQUEST,
    choose_participants,
    comparable_keys,
    members_of,
    quality_in_query,
    shares_channels,
    why_not_selected,
)
from ._arguments import EXPORTS
from ._input import names_in_study, preprocessing, read_options, selection
from ._measures import files_of_measures, parse_measure
from ._model import model_for
from ._options import fit_options
from ._output import Output, Writers, save_figure
from ._records import Records
from ._tests import parse_test, permutations, run_test

_REPORT = "report.html"


def group(args: Namespace) -> None:
    """Fit a BIDS dataset, and write the fits, averages, tests and report."""
    output, options = Output(args.out, [], args.overwrite), fit_options(args)
    check_count("--n-permutations", args.n_permutations, 1)
    windows = [parse_measure(words, args) for words in args.measure]
    model = model_for(args.event, names_in_study(args))
    with collecting_warnings():  # the fit will tell
        study = find_study(args.root, selection(args), args.participants, args.exclude)
    requests = [
        parse_test(text, model, study.table) for text in dict.fromkeys(args.test)
    ]
    fit = partial(
        uf.fit_group,
        args.root,
        model,
        **selection(args),
        participants=args.participants,
        read_options=read_options(args),
        preprocess=preprocessing(args),
        out_dir=output.folder / "fits",
        n_jobs=args.n_jobs,
        on_error=args.on_error,
        pool=args.pool,
        **options,
    )
    with always_showing_progress():
        fitted, fits = _fit_and_select(fit, study.table, args)
    fits = fits.with_baseline(args.baseline)
    print(f"{fits}\n")
    records = Records(args, chain(*(study.sources[name] for name in fitted.fits)))
    writers = _quality(fitted) | _responses(fits, list(model), args.export)
    measured, sizes = files_of_measures(fits, list(model), windows, args.seed)
    writers |= measured
    tests, keys = {}, list(fits)
    for request in requests:
        result = tests[request.text] = run_test(request, fits, **permutations(args))
        # A coefficient has its own number, and other tests count on from the last.
        if request.text not in keys:
            keys.append(request.text)
        stem = f"test-{keys.index(request.text) + 1}-{file_stem(request.text)}"
        writers |= files_of_test(request.text, result, stem)

    def write_report(path: Path) -> None:
        report = uf.make_report(fits, tests=tests, measures=sizes)
        records.add_to(report).save(path, open_browser=False)

    if not args.no_report:
        writers[_REPORT] = write_report
    if not args.overwrite:
        writers = _without_unchanged(writers, output.folder)
    output = Output(args.out, writers, args.overwrite)
    for name, writer in writers.items():
        output.write(name, writer)
    records.write()


def _fit_and_select(
    fit: Callable[..., uf.FitCollection], table: pd.DataFrame, args: Namespace
) -> tuple[uf.FitCollection, uf.FitCollection]:
    """Return all who were fitted, and those of them that --select keeps."""
    exclude = dict.fromkeys(args.exclude, ON_REQUEST)
    needs_fits = quality_in_query(args.select, table)
    if args.select and not needs_fits:
        others = table.index.difference(choose_participants(table, args.select))
        exclude |= dict.fromkeys(others, why_not_selected(args.select))
    fitted = fit(exclude=exclude)
    if not needs_fits:
        return fitted, fitted
    chosen = fitted.select(args.select)
    if args.pool and len(chosen.fits) < len(fitted.fits):  # pool only those who stay
        chosen = fit(exclude={name: chosen.left_out[name] for name in chosen.excluded})
    return fitted, chosen


def _quality(fits: uf.FitCollection) -> Writers:
    tables = {
        "quality": fits.quality.reset_index(),
        "trial_counts": fits.trial_counts(),
    }
    return {f"{name}.tsv": partial(write_csv, table=t) for name, t in tables.items()}


def _responses(
    fits: uf.FitCollection, events: Sequence[str], formats: Sequence[str]
) -> Writers:
    """Return the files of the coefficients, and of the effects of splines."""
    effects: dict[str, list[Any]] = {}
    for event in events:
        try:
            for grid in _spline_grids(fits, event):
                found = fits.effects(event, grid)
                effects |= {f"{event}/{key}": items for key, items in found.items()}
        except ValueError as error:
            warn(
                f"The splines of {event!r} cannot be shown as effects. "
                + message_of(error),
                DroppedDataWarning,
            )
    coefficients = {key: fits[key] for key in comparable_keys(fits)}
    writers: Writers = {}
    for kind, lists in ("coefficients", coefficients), ("effects", effects):
        if not lists:
            continue
        writers[f"{kind}.csv"] = partial(uf.export_fit, fit=lists, fmt="csv")
        if not shares_channels(fits):
            continue
        averages = {key: _grand_average(evokeds) for key, evokeds in lists.items()}
        for fmt in sorted({"fif", *formats} - {"csv"}):
            name = EXPORTS[fmt]
            if kind == "effects":
                name = f"effects-{name}".replace("-coefficients", "")
            writers[f"average-{name}"] = partial(uf.export_fit, fit=averages, fmt=fmt)
    return writers


def _spline_grids(group: uf.FitCollection, event: str) -> list[dict[str, list[Any]]]:
    """Return five values of each spline's covariates, within everybody's range."""
    designs = [item.design for item in members_of(group).values()]
    fitted = [(d.event_part(event), d.used(d.event_part(event))) for d in designs]
    factors = fitted[0][0].coding.factors
    splines = [tuple(f.columns) for f in factors if isinstance(f, SplineFactor)]
    return [
        {name: values_of(fitted, name, 5) for name in names}
        for names in dict.fromkeys(splines)
    ]


def files_of_test(text: str, result: uf.ClusterResult, stem: str) -> Writers:
    """Print a test, and return its files."""
    clusters = result.clusters()
    print(f"{text}: {result}")
    if len(clusters):
        shown = clusters.assign(channels=clusters["channels"].map(len))[:10]
        print(shown.to_string(index=False, float_format="{:.3g}".format), end="\n\n")
    clusters["channels"] = clusters["channels"].map(" ".join)
    return {
        f"{stem}.csv": partial(write_csv, table=result.to_data_frame()),
        f"{stem}-clusters.csv": partial(write_csv, table=clusters),
        f"{stem}.png": partial(save_figure, plot=result.plot),
        f"{stem}-clusters.png": partial(save_figure, plot=result.plot_clusters),
    }


def _without_unchanged(writers: Mapping[str, Any], folder: Path) -> Writers:
    """Keep what the same command has written before, which is no conflict."""
    present = [name for name in writers if (folder / name).exists()]
    tables = [name for name in present if name.endswith((".csv", ".tsv"))]
    if not tables or not all(_same(folder / name, writers[name]) for name in tables):
        return dict(writers)
    new = {name: writer for name, writer in writers.items() if name not in present}
    if _REPORT in present and any(name.startswith("test-") for name in new):
        warn(
            f"{_REPORT} lacks the new tests. To renew it, pass --overwrite.",
            FileWarning,
        )
    print(f"Unchanged: {', '.join(present)}")
    return new


def _same(path: Path, writer: Callable[[Path], Any]) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder) / path.name
        writer(fresh)
        return filecmp.cmp(path, fresh, shallow=False)


def _grand_average(evokeds: list[Any]) -> mne.Evoked:
    """Average with equal weights; a channel that is bad in anyone stays marked."""
    average = mne.combine_evoked(evokeds, "equal")
    average.nave = len(evokeds)
    average.info["subject_info"] = None
    return average
