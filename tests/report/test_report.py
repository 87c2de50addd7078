import matplotlib.pyplot as plt
import mne

import mne_unfold as uf
from tests.helpers import make_events, make_raw

NAME = r"<script>alert(1)</script>$\x$"


def page(report, tmp_path):
    report.save(tmp_path / "report.html", open_browser=False)
    return (tmp_path / "report.html").read_text("utf-8")


def test_a_full_report_escapes_names(tmp_path):
    events = make_events(**{NAME: 120, "b": 60}).replace({"right": "<img src=x>"})
    events.loc[0, "x"] = None
    raw = make_raw(events, n_channels=3, types=["eeg", "grad", "misc"])
    raw.annotations.append(3, 1, "BAD")
    model = {NAME: "side + spl(x, 4)", "b": "x", "s": uf.Signal("E2")}
    fit = uf.fit_raw(
        raw, model, tmax=0.2, missing="median", solver=uf.Ridge(), verbose="error"
    )
    report = uf.make_report(fit, raw, title="<script>alert(2)</script>")
    html = page(report, tmp_path)
    assert isinstance(report, mne.Report) and not plt.get_fignums()
    assert "<script>alert" not in html and "<img src=x>" not in html
    for expected in (
        "&lt;script&gt;alert(1)",
        "lost_annotation",
        "Choice of penalty",
        "Trials of b",
        "1 missing value(s) of x were imputed (median)",
        "1.0 of 30.0 s were left out",
        f"MNE-Python {mne.__version__}",
        "10.7717/peerj.7838",
    ):
        assert expected in html


def test_a_report_of_epochs(raw, tmp_path):
    fit = uf.fit_epochs(mne.Epochs(raw, baseline=None), "1")
    html = page(uf.make_report(fit), tmp_path)
    assert "without correction for overlap" in html and "Trials of" not in html
