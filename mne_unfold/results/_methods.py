"""The methods of a fit, in sentences for a paper."""

from collections import Counter
from dataclasses import replace

import mne

from .._version import __version__
from ..design import DesignSpec, EventPart
from ..solvers import describe_method
from ._baseline import describe_baselines
from ._description import MODE_WORDS, describe_sampling, describe_spectrum
from ._estimates import Estimates
from ._preparation import describe_masks, describe_signals, describe_trials, each, span
from ._solver_settings import solver_flag, used_1se_rule
from ._spectrum import Spectrum

# By the citation in the text. A report lists those that its methods hold.
REFERENCES = {
    "Ehinger & Dimigen, 2019": (
        "Ehinger, B. V., & Dimigen, O. (2019). Unfold: an integrated toolbox for "
        "overlap correction, non-linear modeling, and regression-based EEG analysis. "
        "PeerJ, 7, e7838. doi:10.7717/peerj.7838"
    ),
    "Gramfort et al., 2013": (
        "Gramfort, A., Luessi, M., Larson, E., Engemann, D. A., Strohmeier, D., "
        "Brodbeck, C., Goj, R., Jas, M., Brooks, T., Parkkonen, L., & Hämäläinen, "
        "M. S. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in "
        "Neuroscience, 7, 267. doi:10.3389/fnins.2013.00267"
    ),
    "Hassall et al., 2022": (
        "Hassall, C. D., Harley, J., Kolling, N., & Hunt, L. T. (2022). Temporal "
        "scaling of human scalp-recorded potentials. Proceedings of the National "
        "Academy of Sciences, 119(43), e2214638119. doi:10.1073/pnas.2214638119"
    ),
    "Maris & Oostenveld, 2007": (
        "Maris, E., & Oostenveld, R. (2007). Nonparametric statistical testing of EEG- "
        "and MEG-data. Journal of Neuroscience Methods, 164(1), 177-190. "
        "doi:10.1016/j.jneumeth.2007.03.024"
    ),
    "Satterthwaite, 1946": (
        "Satterthwaite, F. E. (1946). An approximate distribution of estimates of "
        "variance components. Biometrics Bulletin, 2(6), 110-114. doi:10.2307/3002019"
    ),
    "Smith & Nichols, 2009": (
        "Smith, S. M., & Nichols, T. E. (2009). Threshold-free cluster enhancement: "
        "addressing problems of smoothing, threshold dependence and localisation in "
        "cluster inference. NeuroImage, 44(1), 83-98. "
        "doi:10.1016/j.neuroimage.2008.03.061"
    ),
}


def methods_paragraph(*fits: Estimates) -> str:
    """Describe a fit, or those of all participants, in sentences to adapt."""
    estimates, designs = fits[0], [item.design for item in fits]
    design, info = estimates.design, estimates.solver_info
    approach = (
        "by linear deconvolution of the continuous data, which corrects for overlap"
        if design.deconvolve
        else "by a separate regression at each lag, without correction for overlap"
    )
    sentences = [
        *describe_signals(fits),
        f"Regression-based responses were estimated {approach} (Ehinger & Dimigen, "
        f"2019), for {span(item.info['nchan'] for item in fits)} channels "
        f"{describe_sampling(estimates)}, with "
        f"mne-unfold {__version__} and MNE-Python {mne.__version__} (Gramfort "
        "et al., 2013).",
        *(_describe_part(designs, at) for at in range(len(design.parts))),
    ]
    pools = [part.coding.pool for item in designs for part in item.event_parts]
    if any(pools):
        sentences.append(
            "Any knots, centres and scales, and the values over which effects are "
            "averaged, were pooled over the events of "
            f"{span(pool.n_participants for pool in pools if pool)} participants."
        )
    spectrum = estimates.spectrum
    if spectrum is not None:
        sentences.append(_describe_wavelets(spectrum))
    sentences += [*describe_masks(designs), *describe_trials(fits)]
    estimator = describe_method(info["method"])
    if info["method"] == "replicate":
        estimator = describe_method(info["of"]) + ", as a jackknife pseudo-value"
    alphas = [item.solver_info.get("alpha", "") for item in fits]
    if all(isinstance(alpha, float) for alpha in alphas):
        estimator += f" (alpha = {span(alphas, '.3g')})"
    if solver_flag(info, "center"):
        estimator += ", with each term centred and orthonormalised"
    if not solver_flag(info, "shrink_intercepts", default=True):
        estimator += ", with no penalty on each event type's common response"
    if "cv_error" in info:
        penalty = "the penalty"
        if isinstance(info["alpha"], dict):
            penalty = "a penalty per term"
        elif solver_flag(info, "per_channel"):
            penalty = "a penalty per channel"
        estimator += (
            f", with {penalty} chosen by cross-validation over contiguous blocks of "
            "time"
        )
        if used_1se_rule(info):
            estimator += " (the largest within one standard error of the best)"
    sentences.append(f"Coefficients were estimated by {estimator}.")
    if "n_pooled" in info:
        sentences.append(
            f"The held-out errors of {info['n_pooled']} participants were pooled, so "
            "that all had the same penalty."
        )
    if estimates.baselines:
        sentences.append(
            "The estimated responses were baseline-corrected by subtracting their mean "
            f"from {describe_baselines(design, estimates.baselines)}."
        )
    if spectrum is not None and spectrum.mode != "mean":
        sentences.append(
            f"They are given {MODE_WORDS[spectrum.mode]}, against the ongoing level of "
            "each channel and frequency."
        )
    return " ".join(sentences)


def _describe_wavelets(spectrum: Spectrum) -> str:
    wavelets = "Morlet wavelets"
    if spectrum.n_cycles is not None:
        wavelets += f" of {span(spectrum.n_cycles, '.3g')} cycles"
    fitted = describe_spectrum(replace(spectrum, mode="mean"))
    return f"The model was fitted to the data's {fitted}, from {wavelets}."


def _describe_part(designs: list[DesignSpec], index: int) -> str:
    design, part = designs[0], designs[0].parts[index]
    times = design.times(part)
    window = f"from {times[0]:.3g} to {times[-1]:.3g} s"
    if part.window.basis_name:
        window += f", on the time basis {part.window.basis_name}"
    if isinstance(part, EventPart):
        if lasts := part.durations:
            how = "summed over" if lasts.kind == "boxcar" else "linearly stretched to"
            window += f", {how} each event’s duration (“{lasts.column}”)"
            if lasts.kind == "stretch":
                window += ", as a scaled-time component (Hassall et al., 2022)"
        counts = [item.used(item.event_part(part.name)).sum() for item in designs]
        sentence = (
            f"The response to “{part.name}” ({span(counts)} events{each(designs)}) was "
            f"modelled as “{part.coding.text}” {window}."
        )
    else:
        sentence = f"The continuous predictor “{part.name}” entered at lags {window}."
    policy = design.options["missing"]
    n_missing: Counter[str] = Counter()
    for item in designs:
        n_missing.update(item.parts[index].n_missing)
    for column, count in n_missing.items():
        action = f"imputed ({policy})"
        if policy == "drop":
            what = "events" if isinstance(part, EventPart) else "samples"
            action = f"left out, with the {what} that they affect"
        sentence += f" {count} missing value(s) of {column} were {action}."
    return sentence
