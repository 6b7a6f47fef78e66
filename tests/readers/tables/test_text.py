import pytest

from twolevel.errors import InputError
from twolevel.readers.tables import text
from twolevel.readers.tables.text import read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings_give_the_same_text(write, encoding):
    assert read_text(write("Wärme €\r\n1\r2\n".encode(encoding))) == "Wärme €\n1\n2\n"


def test_a_stated_encoding_is_used(write):
    assert read_text(write("Тепло".encode("cp1251")), "cp1251") == "Тепло"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"a", "klingon", "not a known encoding"),
        (b"W\xe4rme", "utf-8", "not valid utf-8"),
        (bytes(range(256)), None, "not a text file"),
    ],
)
def test_undecodable_files_are_refused(write, content, encoding, message):
    with pytest.raises(InputError, match=message):
        read_text(write(content), encoding)


def test_missing_files_and_folders_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_the_size_limit(write, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10)
    assert read_text(write("x" * 10))
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(write("x" * 11))
