"""Experiments' folders are written in the background, whole, and reported in order."""

from flows.sweeps.saving import Saver
from tests.flows.harness import files_in


def test_new_folders_and_old_ones_are_saved_and_nothing_else_is_left(tmp_path):
    (tmp_path / "3").mkdir()
    for name in ("gone", "theirs"):
        (tmp_path / "3" / name).write_text("old")
    saver, saved, names = Saver(tmp_path), [], [*map(str, range(8)), "5"]
    for name in names:
        saver.save(name, {"gone": None, "a": name.encode(), "b": b"b"}, saved.append)
    saver.close()
    assert saved == [tmp_path / name for name in names]
    assert {path.name for path in tmp_path.iterdir()} == set(names)
    assert files_in(tmp_path) == {
        tmp_path / "3" / "theirs": b"old",
        **{tmp_path / name / "a": name.encode() for name in names},
        **{tmp_path / name / "b": b"b" for name in names},
    }
