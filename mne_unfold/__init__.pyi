from . import datasets, exceptions, simulation, viz
from ._report import make_report
from .design import (
    Design,
    Event,
    FourierBasis,
    KernelBasis,
    Signal,
    SplineBasis,
    make_design,
)
from .events import (
    add_gaze_covariates,
    annotate_triggers,
    event_table,
    link_events,
    make_epochs,
    set_event_table,
)
from .fitting import cross_validate, fit_epochs, fit_raw, fit_tfr
from .group import fit_group, fit_group_tfr, group_trials
from .io import (
    export_fit,
    export_raw_eeglab,
    read_epochs_eeglab,
    read_event_table,
    read_fit,
    read_raw_eeglab,
    read_recording,
    read_ufresult,
)
from .mixed import MixedFit, MixedTest, fit_mixed
from .recording import (
    annotate_low_mir,
    annotate_low_probability,
    annotate_peak_to_peak,
    filter_raw,
)
from .results import (
    FitCollection,
    RegressionEvoked,
    RegressionFit,
    TFRCollection,
    TFRFit,
)
from .solvers import ElasticNet, Ridge, Robust, Smooth
from .stats import (
    ClusterResult,
    cluster_test,
    group_test,
    measure,
    measure_average,
    stack_evokeds,
    standard_error,
    term_test,
)

__version__: str

__all__ = [
    "ClusterResult",
    "Design",
    "ElasticNet",
    "Event",
    "FitCollection",
    "FourierBasis",
    "KernelBasis",
    "MixedFit",
    "MixedTest",
    "RegressionEvoked",
    "RegressionFit",
    "Ridge",
    "Robust",
    "Signal",
    "Smooth",
    "SplineBasis",
    "TFRCollection",
    "TFRFit",
    "add_gaze_covariates",
    "annotate_low_mir",
    "annotate_low_probability",
    "annotate_peak_to_peak",
    "annotate_triggers",
    "cluster_test",
    "cross_validate",
    "datasets",
    "event_table",
    "exceptions",
    "export_fit",
    "export_raw_eeglab",
    "filter_raw",
    "fit_epochs",
    "fit_group",
    "fit_group_tfr",
    "fit_mixed",
    "fit_raw",
    "fit_tfr",
    "group_test",
    "group_trials",
    "link_events",
    "make_design",
    "make_epochs",
    "make_report",
    "measure",
    "measure_average",
    "read_epochs_eeglab",
    "read_event_table",
    "read_fit",
    "read_raw_eeglab",
    "read_recording",
    "read_ufresult",
    "set_event_table",
    "simulation",
    "stack_evokeds",
    "standard_error",
    "term_test",
    "viz",
]
