"""What a workbook stores beside its values: escapes, formats, further sheets and their titles."""

import re
import zipfile
from datetime import date, datetime

import pytest

from pssop_gym import InstanceError, load_instance
from tests.planning.support import ALWAYS, HEAD, ROUTING, warns, work

STEPS = ("Lot", "first", "second")
PAIR = {
    "Route": [STEPS, ("Gate", "Saw", "Mill"), ("Rail", "Mill", "Saw")],
    "Durations": [STEPS, ("Gate", 2, 3), ("Rail", 4, 5)],
}
PAIRED = {"Gate": [("Saw", 2), ("Mill", 3)], "Rail": [("Mill", 4), ("Saw", 5)]}
FORMATTED = (None, "0.0")


@pytest.fixture
def rewritten(load, tmp_path):
    """Loads a workbook once `change` has edited its parts, which it gets as texts by name."""

    def loader(sheets, change, **options):
        load(sheets=sheets, **options)
        with zipfile.ZipFile(tmp_path / "shop") as old:
            parts = {name: old.read(name).decode() for name in old.namelist()}
        change(parts)
        with zipfile.ZipFile(tmp_path / "new", "w") as new:
            for name, text in parts.items():
                new.writestr(name, text)
        return load_instance(tmp_path / "new", invent_windows=False, **options)

    return loader


def share_texts(parts):
    """Move the first sheet's texts to a table of shared ones, where Excel keeps them."""
    texts, sheet = [], "xl/worksheets/sheet1.xml"

    def shared(match):
        texts.append(f"<si>{match[1]}</si>")
        return f't="s"><v>{len(texts) - 1}</v>'

    parts[sheet] = re.sub('t="inlineStr"><is>(.*?)</is>', shared, parts[sheet], flags=re.DOTALL)
    if texts:  # some versions of openpyxl have shared them already
        space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
        entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
        parts["xl/sharedStrings.xml"] = f'<sst xmlns="{space}">{"".join(texts)}</sst>'
        parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", entry)


def with_format_id(number):
    """Puts a built-in format in the place of h:mm, whose id is 20."""

    def change(parts):
        old, new = '<xf numFmtId="20"', f'<xf numFmtId="{number}"'
        assert old in parts["xl/styles.xml"]
        parts["xl/styles.xml"] = parts["xl/styles.xml"].replace(old, new)

    return change


@pytest.mark.parametrize("change", [share_texts, lambda parts: None])
@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ("Saw_x000D_\n", "Saw"),
        ("Band_x000d__x000A_saw", "Band saw"),
        ("S_x00E4_ge_x0020__xD83D__xDD27_", "Säge \U0001f527"),
        ("Saw_x005F_x1200_A", "Saw_x1200_A"),
        ("Saw_x12_", "Saw_x12_"),
    ],
)
def test_escapes_are_decoded_once(rewritten, change, stored, name):
    instance = rewritten({"Plan": [HEAD, ("A", stored, 1)]}, change)
    assert instance.machines == (name,)


def test_escapes_in_headings_and_titles(load, tmp_path):
    rows = [("job", "Work_x0020_centre", "hours_x000D_\n"), ("A", "Saw", 2), ("B", "Saw_x000D_", 3)]
    instance = load(sheets={"My_x0020_plan": rows, "Old_x0020_costs": [("a",)]}, ignore="Old costs")
    assert (work(instance), instance.warnings) == ({"A": [("Saw", 2)], "B": [("Saw", 3)]}, ())
    assert work(load_instance(f"{tmp_path}/shop#My plan")) == work(instance)


def test_an_escaped_control_code_is_refused(load):
    with pytest.raises(InstanceError, match=r"line 2: column 'machine'.*control codes"):
        load(sheets={"Plan": [HEAD, ("A", "Saw_x0002_", 1)]})


@pytest.mark.parametrize("number", [32, 33, 34, 35, 55, 56, 75, 76, 78, 79, 80])
def test_east_asian_and_thai_times(rewritten, number):
    rows = [HEAD, ("A", "Saw", (1.5 / 24, "h:mm")), ("B", "Saw", (26 / 24, "h:mm"))]
    instance = rewritten({"Plan": rows}, with_format_id(number))
    assert work(instance) == {"A": [("Saw", 1.5)], "B": [("Saw", 26)]}


@pytest.mark.parametrize(
    "number", [*range(27, 32), 34, 35, 36, *range(50, 59), *range(71, 75), 81, 77]
)
def test_east_asian_and_thai_dates(rewritten, number):
    rows = [HEAD, ("A", "Saw", 1, (date(2027, 3, 2), "h:mm"))]
    rows += [("B", "Saw", 1, (datetime(2027, 3, 2, 12), "h:mm"))]
    instance = rewritten({"Plan": rows}, with_format_id(number), **ALWAYS)
    # A date alone lasts all day. Format 77 shows the time too, so its midnight is a moment.
    assert [job.window[1] for job in instance.jobs] == [24 if number == 77 else 48, 36]


@pytest.mark.parametrize("number", [59, 62, 67, 70])
def test_thai_numbers_are_no_times(rewritten, number):
    instance = rewritten({"Plan": [HEAD, ("A", "Saw", (0.5, "h:mm"))]}, with_format_id(number))
    assert work(instance) == {"A": [("Saw", 0.5)]}


@pytest.mark.parametrize("empty", [FORMATTED, " "])
@pytest.mark.parametrize(
    "sheets",
    [
        PAIR,
        {"Plan": [*ROUTING, HEAD, ("B", "Saw", 2, 9)]},
        {"Plan": [("job", "M1", "M2"), ("A", 1, 2)]},
        {"Plan": [HEAD[:3], ("A", "Saw", 1)], "Jobs": [("job", "deadline"), ("A", 9)]},
        {"Plan": ROUTING, "Shifts": [("days", "from", "to"), ("Mon", 6, 14)], "Sheet3": []},
    ],
)
def test_empty_cells_and_rows_change_nothing(load, sheets, empty):
    padded = {
        title: [[empty]] * 120 + [(*row, *[empty] * (k + r)) for r, row in enumerate([*rows, ()])]
        for k, (title, rows) in enumerate(sheets.items())
    }
    plain, instance = (load(sheets=each, **ALWAYS, time_unit="h") for each in (sheets, padded))
    assert (instance, instance.notes, instance.reading) == (plain, plain.notes, plain.reading)


def test_a_pairs_steps_beyond_its_headings(load):
    route = [STEPS[:2], ("Gate", "Saw", "Mill"), ("Rail", "Mill", "Saw", "hurry")]
    times = [STEPS[:2], ("Gate", 2, 3, 5), ("Rail", 4, 5)]
    assert work(load(sheets={"Route": route, "Durations": times})) == PAIRED


@pytest.mark.parametrize("title", ["Machine notes", "Overtime", "Route map"])
def test_a_pair_of_sheets_beside_a_third(load, title):
    sheets = {title: [("Oil the saw",), ("on Fridays",)]} | PAIR
    assert work(load(sheets=sheets)) == PAIRED
    warns(load(sheets=sheets), f"ignores the sheet '{title}'")
    assert not load(sheets=sheets, ignore=title).warnings


def test_a_pair_of_sheets_keeps_its_further_sheets(load):
    further = {
        "Downtime": [("machine", "from", "to"), ("Saw", 1, 2)],
        "Machines": [("machine", "count"), ("Mill", 2)],
        "Last year": ROUTING,
    }
    instance = load(sheets=PAIR | further, ignore="Last year")
    assert (instance.closed, len(instance.machines)) == ({"Saw": ((1, 2),)}, 3)


def test_two_sheets_that_fit_a_pair_need_a_choice(load):
    sheets = {"Old times": [STEPS, ("Gate", 1, 1), ("Rail", 1, 1)]} | PAIR
    with pytest.raises(InstanceError, match=r"'Old times', 'Durations' could each.*--ignore"):
        load(sheets=sheets)
    assert work(load(sheets=sheets, ignore="Old times")) == PAIRED


@pytest.mark.parametrize("file", ["shop", "shop#1.xlsx", "week #9/shop.xlsx"])
@pytest.mark.parametrize("title", ["Cell #2", "#1", "a#b#"])
def test_a_file_and_a_title_may_hold_a_hash(load, tmp_path, file, title):
    load(sheets={"Plan": ROUTING, title: [HEAD, ("B", "Saw", 2)]}, ignore=title)
    (path := tmp_path / file).parent.mkdir(exist_ok=True)
    path.write_bytes((tmp_path / "shop").read_bytes())
    assert work(load_instance(f"{path}#{title}")) == {"B": [("Saw", 2)]}
    with pytest.raises(InstanceError, match="there is no #Cell #3"):
        load_instance(f"{path}#Cell #3")


def test_a_title_that_is_the_number_of_another_sheet(load, tmp_path):
    load(sheets={"2": ROUTING, "Notes": [("a",)]})
    with pytest.raises(InstanceError, match="#2 fits more than one"):
        load_instance(f"{tmp_path}/shop#2")
