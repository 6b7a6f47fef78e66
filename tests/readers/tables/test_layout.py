"""Separators, titles, footers and the spellings of numbers."""

import numpy as np
import pytest

HEADER = "timestamp,electricity_kw,heat_kw\n"
ROWS = "2017-01-01 00:00,1200.5,3\n2017-01-01 01:00,980.25,4\n2017-01-01 02:00,7,5\n"
PLAIN = HEADER + ROWS
GERMAN = PLAIN.replace(",", ";").replace(".", ",")

SAME_AS_PLAIN = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", " "),
    "aligned": PLAIN.replace(",", "    "),
    "padded": PLAIN.replace(",", " , "),
    "upper case": PLAIN.upper(),
    "trailing commas": PLAIN.replace("\n", ",,\n"),
    "decimal comma": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace("1200,5", "1.200,5"),
    "thousands spaces": GERMAN.replace("1200,5", "1\u00a0200,5"),
    "thousands commas": PLAIN.replace("1200.5", '"1,200.5"'),
    "unit in a cell": PLAIN.replace("1200.5", "1200.5 kW"),
    "title": 'Report,"Two\nlines"\nAccount,123\nFrom,2017-01-01\n\n' + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n,,\n\n"),
    "footer": PLAIN + "Total,2187.75,12\n",
    "units row": "time,electricity,heat\n,kW,kW\n" + ROWS,
    "repeated header": PLAIN.replace(",4\n", ",4\n" + HEADER),
    "repeated row": PLAIN + "2017-01-01 02:00,7,5\n",
    "newest first": HEADER + "\n".join(reversed(ROWS.splitlines())),
    "row numbers": "," + HEADER + "".join(f"{n},{r}\n" for n, r in enumerate(ROWS.splitlines())),
    "code page": ("Zeit;Strom [kW];Wärme [kW]\n" + GERMAN.partition("\n")[2]).encode("cp1252"),
}


@pytest.mark.parametrize("content", SAME_AS_PLAIN.values(), ids=SAME_AS_PLAIN)
def test_a_file_as_people_save_it_reads_like_the_plain_one(read, content):
    loads = read(content).loads
    assert loads.start == np.datetime64("2017-01-01T00")
    assert loads.electricity_kw.tolist() == [1200.5, 980.25, 7]
    assert loads.heat_kw.tolist() == [3, 4, 5]


@pytest.mark.parametrize("value", ["nan", "NaN", "-3", "inf", "1e999", "#DIV/0!", "1.2.3"])
def test_a_bad_value_is_named_with_its_line(refusal, value):
    message = refusal("Title\n\n" + PLAIN.replace("980.25", value))
    assert "line 5" in message
    assert f'"{value}"' in message


def test_a_mark_that_could_be_either_asks_for_the_key(read, refusal):
    content = "time;kW\n2017-01-01 00:00;987\n2017-01-01 01:00;1.234\n"
    assert "--decimal" in refusal(content)
    assert read(content, decimal=",").loads.electricity_kw.tolist() == [987, 1234]
    assert read(content, decimal=".").loads.electricity_kw.tolist() == [987, 1.234]


def test_a_stray_decimal_comma_is_not_taken_for_thousands(refusal):
    assert "line 3" in refusal(PLAIN.replace("980.25", '"980,25"'))


def test_an_unquoted_comma_in_a_number_is_refused(refusal):
    assert "line 2: there are more values" in refusal(PLAIN.replace("1200.5", "1,200.5"))


def test_one_column_with_decimal_commas(read):
    loads = read("kW\n1,5\n2,25\n3,75\n", start="2020-05-01").loads
    assert loads.electricity_kw.tolist() == [1.5, 2.25, 3.75]


@pytest.mark.parametrize(
    "names", [[f"{h}:00" for h in range(24)], [f"HE{h + 1}" for h in range(24)], range(1, 25)]
)
def test_a_row_for_each_day(read, names):
    rows = [["Date", *names], ["2017-01-01", *range(24)], ["2017-01-02", *range(24, 48)]]
    loads = read("\n".join(",".join(map(str, row)) for row in rows)).loads
    assert loads.start == np.datetime64("2017-01-01T00")
    assert loads.electricity_kw.tolist() == list(range(48))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no table of numbers"),
        ('{"items": []}', "is JSON"),
        (b"\xd0\xcf\x11\xe0rest", "old xls"),
        (b"PK\x03\x04rest", "cannot be read as an xlsx"),
        (PLAIN.replace("980", '"980'), "line 3: a quote is not closed"),
        (PLAIN + "2017-01-0", "line 5"),
    ],
)
def test_what_is_no_table_is_refused(refusal, content, message):
    assert message in refusal(content)
