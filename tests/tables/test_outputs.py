import os
import signal
from pathlib import Path

import pytest

from dockprice.base.problems import InputError
from dockprice.tables import output_file, output_folder


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


def write_two(out):
    with output_folder(out) as folder:
        (folder / "a").write_text("new")
        (folder / "b").write_text("new")


@pytest.fixture
def used(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "notes").write_text("mine")
    return tmp_path


def test_a_new_folder_appears_whole(tmp_path):
    write_two(tmp_path / "x/y")
    assert contents(tmp_path) == {"x": False, "x/y": False, "x/y/a": "new", "x/y/b": "new"}


def test_a_rerun_replaces_its_own_files_and_keeps_the_others(used):
    write_two(used)
    assert contents(used) == {"a": "new", "b": "new", "notes": "mine"}


@pytest.mark.parametrize("out", [".", "x/y"])
def test_ctrl_c_during_the_work_leaves_nothing(used, out):
    with pytest.raises(KeyboardInterrupt), output_folder(used / out) as folder:
        (folder / "a").write_text("new")
        raise KeyboardInterrupt
    assert contents(used) == {"a": "old", "notes": "mine"}


def test_ctrl_c_while_files_move_waits_until_all_have(used, monkeypatch):
    rename = Path.rename
    monkeypatch.setattr(Path, "rename", lambda *paths: (rename(*paths), signal.raise_signal(signal.SIGTERM)))
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_two(used)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert contents(used) == {"a": "new", "b": "new", "notes": "mine"}


def test_a_move_that_fails_puts_the_old_files_back(used, monkeypatch):
    rename = Path.rename

    def locked(source, target):
        if target.name == "b":
            raise PermissionError
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(PermissionError):
        write_two(used)
    assert contents(used) == {"a": "old", "notes": "mine"}


@pytest.mark.parametrize(
    ("opener", "out"),
    [(output_folder, "a"), (output_folder, "a/x"), (output_folder, "x" * 300), (output_file, ".")],
)
def test_a_bad_output_is_refused_before_the_work(used, opener, out):
    with pytest.raises(InputError), opener(used / out):
        pytest.fail("the work began")


def test_a_file_is_replaced_only_when_it_is_complete(used):
    with output_file(used / "a") as file:
        file.write_text("new")
        assert (used / "a").read_text() == "old"
    assert contents(used) == {"a": "new", "notes": "mine"}


@pytest.fixture
def flushed(monkeypatch, tmp_path):
    """For each file or folder that was flushed, whether `a/b` had been published by then."""
    seen = {}
    monkeypatch.setattr(
        os, "fsync", lambda fd: seen.setdefault(os.fstat(fd).st_ino, []).append((tmp_path / "a/b").exists())
    )
    return lambda name: seen.get((tmp_path / name).stat().st_ino, [])


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot flush a folder")
@pytest.mark.parametrize("durable", [False, True])
def test_a_durable_file_is_flushed_before_it_is_named_and_its_folders_after(tmp_path, flushed, durable):
    with output_file(tmp_path / "a/b", durable=durable) as path:
        path.write_text("x")
    assert [flushed(name) for name in ("a/b", "a", ".")] == [[False] * durable, *[[True] * durable] * 2]


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot flush a folder")
def test_a_durable_folder_is_flushed_throughout(tmp_path, flushed):
    with output_folder(tmp_path / "a/b", durable=True) as new:
        (new / "c").mkdir()
        (new / "c/d").write_text("x")
    assert flushed("a/b/c/d") == [False]
    assert all(True in flushed(name) for name in ("a/b/c", "a/b", "a", "."))
