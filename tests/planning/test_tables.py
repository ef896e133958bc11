import csv
import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from pssop_gym import InstanceError, load_instance
from tests.support import FIXTURES

TABLES = FIXTURES / "tables"
CLEAN = (TABLES / "clean.csv").read_text(encoding="utf-8")
ROWS = list(csv.reader(io.StringIO(CLEAN)))
HEADER = CLEAN.splitlines()[0]


@pytest.fixture
def load(tmp_path):
    def loader(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_instance(tmp_path / "t.csv", **options)

    return loader


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for k, rows in enumerate(sheets):
        sheet = book.create_sheet(f"week {k + 1}")
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def test_the_clean_table(load):
    instance = load(CLEAN)
    assert [job.name for job in instance.jobs] == ["Löffel", "Boom", "007"]
    assert (instance.operation_count, instance.machines) == (
        8,
        ("Säge", "Laser", "Welder", "Paint"),
    )
    assert instance.jobs[0].operations[0].machines == {"Säge": 12, "Laser": 9.5}
    assert instance.jobs[2].window == (20, 30)
    assert instance.notes == ()


FORMS = {
    **{
        name: (TABLES / name).read_bytes()
        for name in ("excel-german.csv", "excel-unicode.txt", "titled.csv")
    },
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "spaced": CLEAN.replace(",", " , "),
    "quoted and spaced": "\n".join(" , ".join(f'"{c}"' for c in row) for row in ROWS),
    "reversed columns": "\n".join(",".join(row[::-1]) for row in ROWS),
    "synonyms": CLEAN.replace(
        HEADER, "Part No.,Op #,WORK CENTRE,Run time (h),window_start,Deadline"
    ),
    "quoted decimal commas": CLEAN.replace("9.5", '"9,5"').replace("18.25", '"18,25"'),
    "steps out of order": "\n".join(",".join(ROWS[k]) for k in (0, 1, 2, 3, 4, 7, 6, 5, 9, 8)),
    "job named once": CLEAN.replace("\nBoom,2", "\n,2").replace("\nBoom,3", "\n,3"),
    "a total": CLEAN + "Total,16,,105.75,,\n",
    "machine in other case": CLEAN.replace("Boom,2,Welder", "Boom,2,WELDER "),
    "xlsx": saved(
        workbook(
            [["Notes"]],
            [
                ["Title"],
                [],
                ROWS[0],
                *([r[0], int(r[1]), r[2], *map(float, r[3:])] for r in ROWS[1:]),
            ],
        )
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_shop(load, form):
    assert load(FORMS[form]) == load(CLEAN)


def test_due_dates_and_missing_windows(load):
    instance = load("component,step,machine,duration,due\nNA,1,null,2,9\nB,1,null,3,\n")
    assert [(job.name, job.window) for job in instance.jobs] == [("NA", (9, 9)), ("B", None)]
    assert load(f"{HEADER}\nA,1,M,2,,9\nB,1,M,2,4,").jobs[0].window == (0, 9)


def test_named_operations_follow_the_rows(load):
    (job,) = load("job,operation,machine,time,due\nA,cut,M,2,9\nA,cut,N,3,\nA,weld,M,1,").jobs
    assert [(o.name, len(o.machines)) for o in job.operations] == [("cut", 2), ("weld", 1)]


def test_an_ambiguous_number_needs_the_flag_or_other_cells(load):
    text = "job;step;machine;duration;due\nA;1;M;1,200;{}\n"
    with pytest.raises(InstanceError, match=r"line 2: .*1200 or 1.2; give --decimal"):
        load(text.format(5))
    for due, options, duration in [
        (5, {"decimal": "comma"}, 1.2),
        (5, {"decimal": "point"}, 1200),
        ("5,5", {}, 1.2),
        ("5.5", {}, 1200),
    ]:
        assert load(text.format(due), **options).jobs[0].operations[0].machines["M"] == duration


@pytest.mark.parametrize(
    ("date", "options", "hours"),
    [
        ("2027-03-04", {}, 72),
        ("2027-03-04T06:30:00", {}, 78.5),
        ("04.03.2027 06:00", {}, 78),
        ("4 Mar 2027", {}, 72),
        ("3/14/2027 1:00 PM", {}, 325),
        ("03/04/2027", {"date_order": "mdy"}, 72),
        ("03/04/2027", {"date_order": "dmy"}, 792),
        ("2027-02-28", {}, -24),
    ],
)
def test_windows_may_be_dates(load, date, options, hours):
    text = f"job,step,machine,duration,due date\nA,1,M,1:30,{date}\n"
    (job,) = load(text, start="2027-03-01", time_unit="hours", **options).jobs
    whole_day = 24 * (":" not in date)
    assert (job.window, job.operations[0].machines["M"]) == ((hours, hours + whole_day), 1.5)


def test_dates_that_cannot_be_read_name_the_flag(load):
    text = "job,step,machine,duration,due\nA,1,M,2,03/04/2027\n"
    with pytest.raises(InstanceError, match=r"03 April or 04 March.*--date-order"):
        load(text, start="2027-03-01", time_unit="days")
    with pytest.raises(InstanceError, match="--start"):
        load(text, date_order="dmy")
    settled = load(text + "B,1,M,2,25/04/2027", start="2027-04-01", time_unit="days")
    assert settled.jobs[0].window == (2, 3)


def test_another_code_page_needs_the_flag(load):
    data = CLEAN.replace("Löffel", "Ковш").replace("ä", "a").encode("cp1251")
    with pytest.raises(InstanceError, match=r"line 2: .*--encoding"):
        load(data)
    assert load(data, encoding="cp1251").jobs[0].name == "Ковш"


def test_an_unclear_header_needs_the_flag(load):
    text = "order,part,step,machine,duration,due\n17,A,1,M,2,9\n"
    with pytest.raises(InstanceError, match="--column job="):
        load(text)
    assert load(text, columns={"job": "Part"}).jobs[0].name == "A"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            (TABLES / "bad-two-windows.csv").read_bytes(),
            "job 'Boom' has two windows, on lines 6 and 7",
        ),
        ((TABLES / "bad-duration.csv").read_bytes(), "line 4: column 'duration' is 'tbd'"),
        (CLEAN.replace("9.5", "9,5"), "line 3: the row has 7 cells"),
        (CLEAN.replace("Laser,9.5", "Säge,9.5"), "twice, on lines 2 and 3"),
        (CLEAN.replace("latest", "lastest"), "line 1: .*meant as 'latest'"),
        (CLEAN.replace("machine", "where"), "line 1: .*no 'machine' column"),
        (CLEAN.replace("step", "nr"), "line 1: .*no step column"),
        (CLEAN.replace("Paint,8", '"Paint,8'), "line 8: the quotes"),
        (CLEAN.replace("Paint,8", "#REF!,8"), "line 8: .*no value"),
        (CLEAN.replace("earliest", "earliest (min)").replace("latest", "latest (h)"), "one unit"),
        (saved(workbook([ROWS[0], ["A", 1, "M", 2, "=1+1", 5]])), "line 2: .*never computed"),
        (saved(workbook(ROWS, ROWS)), "#1 week 1; #2 week 2"),
        (b"PK\x03\x04 and nothing more", "not a readable xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_faults_are_never_misread(load, content, message):
    with pytest.raises(InstanceError, match=message):
        load(content)


def test_a_workbook_keeps_dates_and_leading_zeros(load):
    book = workbook(
        [["job", "step", "machine", "hours", "due"], [7, 1, "M", 2, datetime(2027, 3, 2)]]
    )
    book.active["A2"].number_format = "000"
    (job,) = load(saved(book), start="2027-03-01").jobs
    assert (job.name, job.window) == ("007", (24, 48))


def test_sizes_past_the_limits_are_refused(load, tmp_path):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(257 << 20))
    with pytest.raises(InstanceError, match="unpacks to more than the limit"):
        load(buffer.getvalue())
    with (tmp_path / "big").open("wb") as file:
        file.truncate(65 << 20)
    with pytest.raises(InstanceError, match="limit of 64 MiB"):
        load_instance(tmp_path / "big")
