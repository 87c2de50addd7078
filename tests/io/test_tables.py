"""Event tables as people save them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_unfold as uf

ROWS = [
    ["onset", "duration", "description", "size", "Cond"],
    [1.5, 0.25, "Gesicht", -2.5, "None"],
    [3, 0, "Tür", "n/a", "NA"],
    [1004.125, 0, "11", 10, "größer"],
]
EXPECTED = pd.DataFrame(
    {
        "onset": [1.5, 3, 1004.125],
        "duration": [0.25, 0, 0],
        "description": ["Gesicht", "Tür", "11"],
        "size": [-2.5, np.nan, 10],
        "Cond": ["None", "NA", "größer"],
    }
)
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
GERMAN = CSV.replace(",", ";").replace(".", ",")
TEXTS = {
    "plain": CSV,
    "windows": CSV.replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "   "),
    "padded": CSV.replace(",", " , "),
    "quoted": '"' + CSV.replace(",", '","').replace("\n", '"\n"')[:-1],
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '"'
    + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": GERMAN.replace("1004", "1.004"),
    "excel's hint": "sep=;\n" + GERMAN,
    "headers": CSV.replace("onset", " ONSET ").replace("description", "Trial_Type"),
    "title": "Events by onset, participant 1\n\n" + CSV,
    "padded title": "Participant 1;;;;\n;;;;\n" + GERMAN,
    "empty rows": CSV.replace("\n", "\n\n,,,,\n"),
    "trailing separators": CSV.replace("\n", ",,\n"),
    "comments": "# made by hand\n" + CSV + "# the end\n",
    "joined": CSV.replace("3,0", CSV.split("\n")[0] + "\n3,0"),
    "pandas index": "".join(
        f"{i or ''},{line}\n" for i, line in enumerate(CSV.splitlines())
    ),
    "r row names": "".join(
        f"{i or ''} {line}\n"
        for i, line in enumerate(CSV.replace(",", " ").splitlines())
    ),
    "minus sign": CSV.replace("-", "\u2212"),
    **{f"gap {gap!r}": CSV.replace("n/a", gap) for gap in ("", "NaN", "NA", "#N/A")},
}


def read(tmp_path, content, **options):
    path = tmp_path / "events.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return uf.read_event_table(path, **options)


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(tmp_path, form):
    pd.testing.assert_frame_equal(read(tmp_path, TEXTS[form]), EXPECTED)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode(tmp_path, encoding):
    pd.testing.assert_frame_equal(read(tmp_path, GERMAN.encode(encoding)), EXPECTED)


def test_code_pages(tmp_path):
    with pytest.warns(
        RuntimeWarning, match="Read as cp1252.* 'Tür', 'größer'.* encoding="
    ):
        pd.testing.assert_frame_equal(read(tmp_path, GERMAN.encode("cp1252")), EXPECTED)
    russian = "onset,type\n1,лицо человека\n2,большой дом\n3,нажатие кнопки\n".encode(
        "cp1251"
    )
    with pytest.warns(RuntimeWarning, match="Read as cp1251"):
        assert read(tmp_path, russian)["description"][1] == "большой дом"
    assert (
        read(tmp_path, "onset,type\n1,łódź".encode("cp1250"), encoding="cp1250")[
            "description"
        ][0]
        == "łódź"
    )


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *[("cp1252", word) for word in ("Füße", "größer", "été", "ÜBUNG", "ação", "à")],
        *[("cp1252", word) for word in ("45°", "5µV", "10€", "„alt“", "l’œil", "a–b")],
        ("cp1252", "café Tür niño blå"),
        ("cp1250", "łódź twarz dźwięk"),
        ("cp1250", "tvář dům tlačítko"),
        ("cp1254", "yüz ışık düğme"),
        ("cp1251", "лицо дом"),
        ("cp1253", "πρόσωπο σπίτι"),
        ("cp1255", "פנים בית לחיצה"),
        ("cp1256", "وجه منزل"),
        ("cp932", "顔 家"),
        ("cp932", "ボタン"),
        ("gb18030", "面孔 房子"),
        ("cp950", "臉孔 房子"),
        ("cp949", "얼굴 집"),
        ("mac_roman", "Tür größer Füße"),
        ("cp850", "Tür größer Füße"),
    ],
)
def test_a_few_words_tell_the_code_page(tmp_path, encoding, names):
    text = "onset,type\n" + "".join(f"1,{name}\n" for name in names.split())
    with pytest.warns(RuntimeWarning, match=f"Read as {encoding}"):
        table = read(tmp_path, text.encode(encoding))
    assert table["description"].tolist() == names.split()


@pytest.mark.parametrize(
    "name", ["obličej dům tlačítko é".encode("cp1250"), b"\x81\x8d\xff\x90\x9d\xfe"]
)
def test_words_that_do_not_tell_the_code_page(tmp_path, name):
    with pytest.raises(ValueError, match="do not tell.* with encoding=.* with encod"):
        read(tmp_path, b"onset,type\n1," + name)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "events.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("run 1")
    for row in ["Participant 1"], [], *ROWS[:3], [], [1004.125, 0, 11, "10", "größer "]:
        sheet.append([None, *row])
    book.save(path)
    pd.testing.assert_frame_equal(uf.read_event_table(path), EXPECTED)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(ValueError, match="Choose one with sheet="):
        uf.read_event_table(path)
    pd.testing.assert_frame_equal(uf.read_event_table(path, sheet="run 1"), EXPECTED)


def test_bids(tmp_path):
    text = "onset\tduration\ttrial_type\tword\tok\n"
    text += '1\tn/a\tgo\t"Hello\tTRUE\n2\t1\tstop\tyou\tFALSE\n3\t1\tgo\tall"\tTRUE\n'
    assert read(tmp_path, text).to_numpy().tolist() == [
        [1, 0, "go", '"Hello', True],
        [2, 1, "stop", "you", False],
        [3, 1, "go", 'all"', True],
    ]


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("s", [501, 50]),
        ("ms", [0.501, 0.05]),
        ("samples", [5.01, 0.5]),
        ("eeglab", [5, 0.5]),
    ],
)
def test_units(tmp_path, unit, expected):
    table = read(
        tmp_path, "latency,duration,type\n501,50,go", time_unit=unit, sfreq=100
    )
    assert_allclose(table.loc[0, ["onset", "duration"]].astype(float), expected)


def test_eeglabs_tutorial_table(shared):
    path = shared / "data" / "tutorial_eventtable.txt"
    table, expected = (
        uf.read_event_table(path, time_unit="s"),
        pd.read_csv(path, sep=r"\s+"),
    )
    assert (
        table[["onset", "description", "Position"]].to_numpy().tolist()
        == expected.to_numpy().tolist()
    )
    with pytest.raises(ValueError, match="'latency' column.* time_unit="):
        uf.read_event_table(path)
    with pytest.raises(ValueError, match="needs the sampling rate"):
        uf.read_event_table(path, time_unit="eeglab")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("onset,type\n", "no events"),
        ("time,type\n1,a", "no header row with an 'onset'.* 'time', 'type'"),
        ("onset,code\n1,a", "No column names the events.* name_column="),
        ("ONSET,Onset,type\n1,1,a", "'onset' twice"),
        ("onset,type\n1,5,a", "Line 2 has 3 values.* decimal comma"),
        ("onset type x y\n1 a 5\n", "Line 2 has 3 values, but the header has 4"),
        ("onset,type\n1,a\nsoon,b", "onset in line 3 is 'soon'"),
        ("onset,type\nn/a,a\n,b", "No event has a known onset"),
        (
            "onset;type\n1,250;a\n2,500;b",
            "'1,250' may have a decimal mark or a thousands",
        ),
        ('onset,type,x\n1,"a,1\n2,b,2\n3,c,3\n', "Line 2 .* quote is not closed"),
        (b"\xd0\xcf\x11\xe0", "old Excel"),
        ("onset,type\n1,a\0b", "Line 2 holds a NUL"),
        ("onset,type\n1,größer Tür é\n2,".encode() + b"\xe9", "stray byte in line 3"),
        (b"PK\x03\x04cut", "not a whole Excel workbook"),
    ],
)
def test_ambiguous_or_broken_files(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"events.txt: .*{message}"):
        read(tmp_path, content)


def test_the_decimal_mark_can_be_given(tmp_path):
    assert [
        read(tmp_path, "onset;type\n1,250;a", decimal=mark)["onset"][0] for mark in ",."
    ] == [1.25, 1250]


def tsv(tmp_path, *lines, **options):
    return read(tmp_path, "\n".join(lines).replace("|", "\t"), **options)


@pytest.mark.parametrize(
    ("header", "row", "covariates"),
    [
        ("value", "go", ["value"]),
        ("value|event_type", "5|go", ["value", "event_type"]),
        ("trigger|stim_type", "5|go", ["trigger", "stim_type"]),
        ("trial_type|value", "n/a|go", ["trial_type", "value"]),
        ("description|trial_type", "|go", []),
        ("Trial Type|value", "go|5", ["value"]),
        ("trialType|stim_type", "go|face", ["stim_type"]),
        ("trial.type|Value", "go|5", ["Value"]),
        ("Trial Type|type", "easy|go", ["Trial Type"]),
        ("TrialType|trial_type", "1|go", ["TrialType"]),
    ],
)
def test_the_name_column_by_convention(tmp_path, header, row, covariates):
    table = tsv(tmp_path, f"onset|{header}", f"1|{row}")
    assert table["description"].tolist() == ["go"]
    assert table.columns[3:].tolist() == covariates


def test_the_name_column_can_be_given(tmp_path):
    lines = "onset|description|Stim Code", "1|a|11.0", "2|BAD_move|9", "3|boundary|n/a"
    table = tsv(tmp_path, *lines, name_column="stim_code")
    assert table["description"].tolist() == ["11", "BAD_move", "boundary"]
    assert table.loc[0, ["original_description", "Stim Code"]].tolist() == ["a", 11]
    with pytest.raises(ValueError, match="no name_column 'stim'.* 'Stim Code'"):
        tsv(tmp_path, *lines, name_column="stim")
    with pytest.raises(ValueError, match="'onset' holds times"):
        tsv(tmp_path, *lines, name_column="onset")
    with pytest.raises(TypeError, match="name_column must be .* got 2"):
        tsv(tmp_path, *lines, name_column=2)


def test_events_without_names(tmp_path):
    with pytest.warns(RuntimeWarning, match="all are called 'n/a'.* name_column="):
        table = tsv(tmp_path, "onset|rating|stim_file", "1|3|a.png")
    assert table.to_numpy().tolist() == [[1, 0, "n/a", 3, "a.png"]]
    with pytest.warns(RuntimeWarning, match="1 event.* no trial_type.* line 2"):
        assert tsv(tmp_path, "onset|trial_type", "1|n/a")["description"][0] == "n/a"


@pytest.mark.parametrize("gap", ["n/a", "", "NaN", "NA"])
def test_unknown_onsets_are_dropped(tmp_path, gap):
    with pytest.warns(RuntimeWarning, match="1 of 3 events .* onset.* line 3"):
        table = tsv(tmp_path, "onset|type|x", "1|a|5", f"{gap}|b|?", "2|c|7")
    assert table.to_numpy().tolist() == [[1, 0, "a", 5], [2, 0, "c", 7]]


@pytest.mark.parametrize("filler", ["STATUS", "n/a"])
@pytest.mark.parametrize("value", ["boundary", "-99"])
@pytest.mark.parametrize("name_column", [None, "value", "kind"])
def test_a_boundary_named_in_value(tmp_path, filler, value, name_column):
    lines = "onset|trial_type|value|kind", "1|go|go|go", f"2|{filler}|{value}|n/a"
    table = tsv(tmp_path, *lines, name_column=name_column)
    assert table["description"].tolist() == ["go", "boundary"]


def test_values_that_only_look_like_boundaries(tmp_path):
    lines = "onset|trial_type|value", "1|rating|-99", "2|word|boundary"
    with pytest.warns(RuntimeWarning, match="called 'word' have the value 'boundary'"):
        assert tsv(tmp_path, *lines)["description"].tolist() == ["rating", "word"]
    assert tsv(tmp_path, "onset|value", "1|-99")["description"][0] == "-99"


def test_a_matlab_file_is_recognised(tmp_path):
    savemat(tmp_path / "log.mat", {"onset": [1.0, 2.0]})
    with pytest.raises(ValueError, match="It is a MATLAB file"):
        uf.read_event_table(tmp_path / "log.mat")
