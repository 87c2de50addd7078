from . import datasets, simulation, viz
from ._report._report import make_report
from .design._build import make_design
from .design._design import Design
from .design._model import Event, Signal
from .design._time_bases import FourierBasis, KernelBasis, SplineBasis
from .events._artifacts import annotate_peak_to_peak
from .events._gaze import add_gaze_covariates
from .events._link import link_events
from .events._outliers import annotate_low_mir, annotate_low_probability
from .events._table import event_table, set_event_table
from .fitting._cross_validation import cross_validate
from .fitting._fit import fit_epochs, fit_raw
from .fitting._solvers import ElasticNet, Ridge, Robust, Smooth
from .fitting._tfr import fit_tfr
from .group._fit import fit_group
from .io._eeglab_read import read_epochs_eeglab, read_raw_eeglab
from .io._eeglab_write import export_raw_eeglab
from .io._export import export_fit
from .io._tables import read_event_table
from .io._ufresult import read_ufresult
from .results._collection import FitCollection
from .results._evoked import RegressionEvoked
from .results._fit import RegressionFit, read_fit
from .stats._cluster import ClusterResult, cluster_test
from .stats._stack import stack_evokeds, standard_error

__version__: str

__all__ = [
    "ClusterResult",
    "Design",
    "ElasticNet",
    "Event",
    "FitCollection",
    "FourierBasis",
    "KernelBasis",
    "RegressionEvoked",
    "RegressionFit",
    "Ridge",
    "Robust",
    "Signal",
    "Smooth",
    "SplineBasis",
    "add_gaze_covariates",
    "annotate_low_mir",
    "annotate_low_probability",
    "annotate_peak_to_peak",
    "cluster_test",
    "cross_validate",
    "datasets",
    "event_table",
    "export_fit",
    "export_raw_eeglab",
    "fit_epochs",
    "fit_group",
    "fit_raw",
    "fit_tfr",
    "link_events",
    "make_design",
    "make_report",
    "read_epochs_eeglab",
    "read_event_table",
    "read_fit",
    "read_raw_eeglab",
    "read_ufresult",
    "set_event_table",
    "simulation",
    "stack_evokeds",
    "standard_error",
    "viz",
]
