import os

import pytest
from support.saved_forms import refusal, written

from prism_ros.formats.files import check_writable, path_beside, read_text, write_whole


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a\r\nK\xfcche".encode("cp1252"), "f:2: byte 0xFC is not UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "f: is not a text file"),
        (b"x" * 101, "f: is larger than the limit"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    assert cause in refusal(read_text, written(tmp_path, "f", content), 100)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    assert "gone: cannot be read: no such file" in refusal(read_text, tmp_path / "gone")
    assert "is a directory" in refusal(read_text, tmp_path)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = written(tmp_path, "run.json", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert "no space left" in refusal(write_whole, path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_writing_keeps_links_and_permissions(tmp_path):
    path = written(tmp_path, "run.json", "old")
    path.chmod(0o600)
    (link := tmp_path / "latest").symlink_to(path)
    write_whole(link, "new")
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_whole(pipe, "run")
        assert reader.read() == b"run"
    assert pipe.is_fifo()


def test_an_impossible_output_is_refused_early(tmp_path):
    assert "it is a folder" in refusal(check_writable, tmp_path)
    assert "there is no folder" in refusal(check_writable, tmp_path / "no" / "run.json")


def test_a_windows_path_is_followed(tmp_path):
    assert path_beside(tmp_path / "fleet.yaml", r"maps\lab.map") == tmp_path / "maps" / "lab.map"
