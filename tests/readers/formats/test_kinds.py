"""Files that are packed, that are in another encoding, or that hold something else."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from tests.readers.exports import KW, as_text, hourly
from twolevel.readers.formats import archive

PLAIN = hourly({"kW": KW}).encode()


def zipped(*contents):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as files:
        for number, content in enumerate(contents):
            files.writestr(f"export/{number}.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_packed_file(read, refusal, monkeypatch, pack):
    assert read(pack(PLAIN)).loads.electricity_kw.tolist() == KW
    assert "npack" in refusal(pack(PLAIN)[:-30])
    monkeypatch.setattr(archive, "MAX_FILE_BYTES", 500)
    assert "unpacks to more than the limit" in refusal(pack(PLAIN))


def test_an_archive_of_several_files(refusal):
    assert "export/0.csv, export/1.csv" in refusal(zipped(PLAIN, PLAIN))


def test_korean(read, refusal):
    header = ["날짜", *(f"{hour}시" for hour in range(1, 25))]
    content = as_text([header, ["2024-05-21", *KW[:24]], ["2024-05-22", *KW[24:]]]).encode("cp949")
    assert "`encoding`" in refusal(content)
    assert read(content, encoding="cp949").loads.electricity_kw.tolist() == KW


def test_japanese(read, refusal):
    content = hourly({"本館電力(kW)": KW, "別館電力(kW)": 5}).encode("cp932")
    assert "`encoding`" in refusal(content)
    assert read(content, encoding="cp932", column="本館電力").loads.electricity_kw.tolist() == KW
    assert "`encoding`" not in refusal(hourly({"Süd kW": KW, "Größe kW": 5}).encode("cp1252"))


@pytest.mark.parametrize(
    "content",
    [
        "LOCATION,Town,,,,0,40,-100,-6,500\nDESIGN CONDITIONS,0\n1999,1,1,1,0,?9,5.0\n",
        hourly({"GHI": 500, "DNI": 600, "Temperature": 20}),
    ],
)
def test_weather(refusal, content):
    assert all(words in refusal(content) for words in ("weather file", "PVWatts"))
