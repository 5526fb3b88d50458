"""Tables and logs with what Excel, pandas and people add to them."""

import errno

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from instances import InputError, InputNote, Instance, load, read_log, save
from instances.files.writing import write_atomically

pytestmark = pytest.mark.filterwarnings("ignore::instances.InputNote")

TABLE = "action,cost,fail,pass\nvalue,,0,100\nidle,0,0.9,0.1\nwork,10,0.2,0.8\n"
MEANT = Instance(
    [0, 100], [0, 10], [[0.9, 0.1], [0.2, 0.8]], ["idle", "work"], ["fail", "pass"], "mine"
)
LOG = "action,cost,outcome,count\na,0,0,90\na,0,1,10\nb,0.1,0,20\nb,0.1,1,80\n"
COUNTS = [[90, 10], [20, 80]]


@pytest.fixture
def file(tmp_path):
    def write(text, name="mine.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def with_column(cells, text=TABLE, first=False):
    pairs = zip(text.splitlines(), cells.split(","), strict=True)
    return "".join(f"{cell},{line}\n" if first else f"{line},{cell}\n" for line, cell in pairs)


@pytest.mark.parametrize(
    "text",
    [
        *(TABLE.replace("action", name) for name in ("", "Unnamed: 0", "index", "Row Labels")),
        "Costs,,,\n" + TABLE.replace("action", ""),
        with_column(",0,1,2", with_column("Unnamed: 0,0,1,2", first=True), first=True),
        with_column(",0,1,2", TABLE.replace("action", ""), first=True),
        *(TABLE.replace("value,,", f"value,{cost},") for cost in ("0", "0.0", "$0.00", " $- ")),
        "action,cost,fail,pass\nvalue,, $-   , $100.00 \nidle, $-   ,90%,10%\nwork,$10,20%,80%\n",
        TABLE.replace("cost", "Cost*").replace("10,0.2", "10†,0.2"),
        TABLE.replace("work", "action,cost,fail,pass\nwork"),
        *("\ufeff" + f"sep={mark}\n" + TABLE.replace(",", mark) for mark in ",;:"),
    ],
)
@pytest.mark.filterwarnings("error::instances.InputNote")
def test_tables_that_need_no_note(file, text):
    assert load(file(text)) == MEANT


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TABLE + "\nSource: the March pilot,,,\n", "row 6 .'Source"),
        (TABLE + "Source: the pilot, March, 2026\n* rounded\n", "row 5 .* row 6"),
        (TABLE + "\nDraft\n", "row 6"),
        (f"```csv\n{TABLE}```\n", "row 6"),
        (TABLE.replace("value", ",$,-,%\nvalue"), "row 2"),
        (TABLE.replace("value", "---,---,---,--:\nvalue").replace(",", " | "), "row 2"),
        (TABLE + "All costs are in dollars,,,\n", "row 5"),
        (with_column("Total,,1,1"), "'Total'"),
        (with_column("Sum,100,100%,100%"), "'Sum'"),
        (with_column("Total,100,1,11"), "'Total'"),
        (with_column(",,1,1"), "column 5"),
        (with_column("Expected value,,10,80", with_column("Total,,1,1")), "'Expected value'"),
        (with_column("index,0,1,2", first=True), "'index'"),
        (with_column("ID,,1,2", first=True), "'ID'"),
        (TABLE + "Total,10,1.1,0.9\n", "row 5 .* sums up"),
        (TABLE + "Total,10,1.1,100.9\n", "row 5 .* sums up"),
        (TABLE + "Average,5,0.55,0.45\nTotal,,,\n", "row 5 .* sums up"),
        (with_column("Grand Total,,1,1,2", TABLE + "Grand Total,,1.1,0.9\n"), "row 5"),
        (TABLE.replace("idle,0", "idle, -  "), "dash"),
        (TABLE.replace("cost", "cost ($000)"), "not applied"),
    ],
)
def test_what_is_passed_over_is_named(file, text, said):
    with pytest.warns(InputNote, match=said):
        assert load(file(text)) == MEANT


def test_an_empty_probability_is_zero_if_the_others_sum_to_one(file):
    assert load(file(TABLE.replace("0.9,0.1", "100%,"))).probabilities[0].tolist() == [1, 0]


def test_json_objects_are_matched_by_key(file):
    typed = """{"values": {"fail": 0, "pass": 100}, "costs": {"idle": 0, "work": 10},
    "probabilities": {"work": {"pass": 0.8, "fail": 0.2}, "idle": {"fail": "90%", "pass": 0.1}}}"""
    assert load(file(typed, "mine.json")) == MEANT


def test_a_name_alone_removes_nothing(file):
    found = load(file(TABLE.replace("fail,pass", "no,total").replace("work", "average")))
    assert (found.outcomes, found.actions) == (("no", "total"), ("idle", "average"))
    assert load(file(TABLE + "Average,3,0.55,0.45\n")).costs.tolist() == [0, 10, 3]
    assert load(file(TABLE.replace("idle", "value"))).actions == ("value", "work")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n", "the file is empty"),
        (TABLE.replace("0.2", ""), "row 4: the probability of 'fail' is empty"),
        (with_column("Most,100,,"), "every probability of 'Most' is empty"),
        (TABLE + "rest,,,\n", "row 5: the cost of 'rest' is empty"),
        (TABLE + "\n#3,,0.5,0.5\n", "row 6: the cost of '#3' is empty"),
        (TABLE + "Total,20,0.3,0.9\n", "row 5: .* sum to 1.2"),
        (TABLE.replace(",10,", ",10¹,"), "row 4: .* raised digit"),
        (with_column("Total,,1,1", TABLE.replace("0.8", "0.5")), "row 4: .* sum to 0.7"),
        (with_column("rare,,0,0.01", TABLE.replace("0.8", "0.79")), "value of 'rare' is empty"),
        (with_column(",500,0,0.01", TABLE.replace("0.8", "0.79")), "column 5 .* no heading"),
        (with_column(",000,,", TABLE.replace("100", "1")), "row 2: .* no heading"),
        (TABLE.replace("value,,", "value,0,").replace("idle", "value"), "second row of values"),
    ],
)
def test_doubtful_tables_are_refused(file, text, cause):
    with pytest.raises(InputError, match=cause):
        load(file(text))


@pytest.mark.parametrize(
    "loss",
    [
        *("-20", "−20", "–20", "(20)", "-$20", "$-20", "- $ 20", "$(20.00)", "($20.00)"),
        *(" $ (20.00)", "20-", "-20,00 €", "-2e1", "-19 2/2", "(2000%)"),
    ],
)
def test_a_loss_is_a_value_and_never_a_cost(file, loss):
    assert load(file(TABLE.replace(",,0,", f',,"{loss}",'))).values.tolist() == [-20, 100]
    typed = f'{{"values": ["{loss}", -3], "costs": [0], "probabilities": [[1, 0]]}}'
    assert load(file(typed, "mine.json")).values.tolist() == [-20, -3]
    with pytest.raises(InputError, match="negative"):
        load(file(TABLE.replace(",10,", f',"{loss}",')))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_what_pandas_saves(tmp_path, file, ending):
    pd = pytest.importorskip("pandas")
    table, log = pd.read_csv(file(TABLE)), pd.read_csv(file(LOG))
    path, write = tmp_path / f"mine.{ending}", "to_csv" if ending == "csv" else "to_excel"
    for frame in (table, table.reset_index(), table.set_index("action").rename_axis(None)):
        getattr(frame, write)(path)
        assert load(path) == MEANT
    rows = log.loc[log.index.repeat(log.pop("count"))].astype({"outcome": bool})
    wide = pd.crosstab([rows.action, rows.cost], rows.outcome, margins=True)
    for frame in (rows, rows.value_counts(), rows.groupby(list(rows)).size(), wide):
        getattr(frame, write)(path)
        assert read_log(path, 2).counts.tolist() == COUNTS


NAME = st.text(st.sampled_from("a \t\n\r\0\a\x1a\x85\ud800\uffff\xa0=',\"_#"), min_size=1)


@given(NAME, st.sampled_from(["json", "csv", "tsv", "xlsx"]))
@example("_x0007_", "xlsx")
@example("_x0007\a", "csv")
@example("#N/A", "xlsx")
@example("Total", "csv")
@example("Average", "csv")
@example("Source: me", "csv")
def test_any_name_and_a_loss_are_saved(tmp_path_factory, name, ending):
    rows = [[1, 0], [0, 1], [0.5, 0.5]]
    made = Instance([-1.234, 5], [0, 2, 1], rows, ["x", "y", name], ["z", f"{name}."], "mine")
    save(made, path := tmp_path_factory.mktemp("saved") / f"mine.{ending}")
    assert load(path) == made
    assert ending != "xlsx" or openpyxl.load_workbook(path).active["A6"].data_type == "s"


@pytest.mark.parametrize("name", ["Cost", "", "x" * 40_000], ids=range(3))
def test_a_table_that_could_not_be_read_back_is_not_saved(tmp_path, name):
    with pytest.raises(InputError, match="save it as JSON"):
        save(Instance([1], [0], [[1]], outcomes=[name]), tmp_path / "mine.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["Unnamed: 3", "Cost*", "Action:", "_x000A_", "a_x005F_b"])
def test_a_table_saved_by_the_first_release_keeps_its_names(file, tmp_path, name):
    table = TABLE.replace("pass", name).replace("work", name)
    found = load(file("principal-env instance; format_version 1\n" + table))
    assert (found.outcomes, found.actions) == (("fail", name), ("idle", name))
    save(found, tmp_path / "mine.xlsx")
    assert load(tmp_path / "mine.xlsx") == found


def test_a_failed_write_leaves_the_old_file(file, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"No space .*mine\.csv"):
        save(MEANT, file("old"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    write_atomically(tmp_path / "mine.csv", "new", flush=False)
    assert (tmp_path / "mine.csv").read_text() == "new"


def test_replacing_a_file_keeps_its_link_and_mode(tmp_path, file):
    (target := file("old")).chmod(0o600)
    (link := tmp_path / "link").symlink_to(target)
    write_atomically(link, "new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "text",
    [
        *(LOG.replace("count", h) for h in ("Count", "N", "freq", "n_obs", "weight", "0", "size")),
        LOG.replace("count", "Count of worker"),
        LOG.replace("a,0,0,90", "a,0,0,45\na,0,0,45.0\na,7,1,0"),
        LOG.replace(",0,90", ",False,90").replace(",1,", ",TRUE,"),
        LOG + LOG.splitlines()[0] + "\nb Total,,,100\nGrand Total,,,200\n\nSource: a pilot\n",
        with_column("n,1,2,3,4", LOG),
        "action,cost,1,0,All\nb,0.1,80,20,100\na,0,10,90,100\nAll,,90,110,200\n",
    ],
)
def test_aggregated_logs(file, text):
    log = read_log(file(text), 2)
    assert log.counts.tolist() == COUNTS and log.costs.tolist() == [0, 0.1]


def test_a_pivot_tables_empty_counts_are_zero(file):
    assert read_log(file("action,cost,0,1\na,0,5,\n"), 2).counts.tolist() == [[5, 0]]


def test_one_action_in_several_spellings(file):
    names = ["café", "cafe\u0301", "ｃａｆé", "CAFÉ\u200b", "café", "café"]
    path = file("action,cost,outcome\n" + "".join(f"{name},0,1\n" for name in names))
    path.write_bytes(path.read_bytes() + "café,0,0\n".encode("cp1252"))
    log = read_log(path, 2)
    assert log.actions == ("café",) and log.counts.tolist() == [[1, 6]]
    with pytest.warns(InputNote, match="'a' and 'a.' look alike"):
        assert read_log(file(LOG.replace("a,0,1", "a.,0,1")), 2).actions == ("a", "a.", "b")


@pytest.mark.parametrize(
    ("cell", "outcomes", "index"),
    [
        ("True", ["yes", "no"], 0),
        ("FALSCH", [1, 0], 1),
        ("0.50", [0.25, 0.5], 1),
        ("-5.0", [-5, 20], 0),
        ("1.10", ["1.1", "1.10"], 1),
    ],
)
def test_an_outcome_in_another_spelling(file, cell, outcomes, index):
    assert read_log(file(f"action,cost,outcome\na,0,{cell}\n"), outcomes).counts[0, index] == 1


def test_numpy_arguments_and_the_home_folder(file, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    save(MEANT, np.str_("~/mine.json"))
    assert load("~/mine.json") == load(tmp_path / "mine.json") == MEANT
    assert read_log(file(LOG), np.array(2), count=np.False_).counts.sum() == 4
    with pytest.raises(InputError, match="an Instance and then a path"):
        save("mine.json", MEANT)
    with pytest.raises(InputError, match="path of a file, not a list"):
        read_log([["a", 0, 1]], 2)


def test_costs_are_averaged_by_count(file):
    log = read_log(file('action,cost,outcome,count\na,1,0,"3,000"\na,5,1,1000\n'), 2)
    assert log.costs.tolist() == [2] and log.counts.tolist() == [[3000, 1000]]


def test_ignored_columns_are_named_and_the_count_can_be_chosen(file):
    path = file("action,cost,outcome,worker,size\na,0,1,x,7\na,0,1,y,5\n")
    with pytest.warns(InputNote, match="ignored: 'worker', 'size'; if 'size'"):
        log = read_log(path, 2)
    assert log.ignored == ("worker", "size") and log.counts.sum() == 2
    assert read_log(path, 2, count="Size").counts.sum() == 12
    assert read_log(file(LOG), 2, count=False).counts.sum() == 4
    assert read_log(file("action,cost,outcome,size\na,0,1,big\n"), 2).ignored == ("size",)


@pytest.mark.parametrize(
    ("text", "outcomes", "cause"),
    [
        (LOG.replace("90", "0.9"), 2, "row 2: the count must be a whole number"),
        (LOG.replace("90", "-90"), 2, "row 2: the count is negative"),
        (LOG.replace("90", ""), 2, "row 2: the count is empty"),
        (LOG.replace("90", "1e30"), 2, "row 2: .* limit"),
        (LOG + "c,1,0,0\n", 2, "'c' has no observations"),
        (LOG + "b,0.1,,5\n", 2, "row 6: the outcome"),
        (with_column("n,1,1,1,1", LOG.replace("count", "freq")), 2, "could each be the count"),
        ("n,action,cost,outcome\n" + "".join(f"{n},a,0,1\n" for n in range(9)), 2, "number the"),
        (LOG.replace(",1,", ",True,"), 3, "'True' is not an index"),
        ("action,cost,outcome\na,0,True\n", ["pass", "fail"], "'True' is not one of"),
        (LOG, "fail,pass", "list of names"),
        (LOG, {"0", "1"}, "names in order"),
        (LOG, ["yes", "no"], "'0' is not one of"),
    ],
)
def test_doubtful_logs_are_refused(file, text, outcomes, cause):
    with pytest.raises(InputError, match=cause):
        read_log(file(text), outcomes)
