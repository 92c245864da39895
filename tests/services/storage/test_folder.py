import errno
import os

import pytest

from pima_core.errors import InputError
from pima_services.storage import MissingError, StorageError, locate


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("publish", ["write", "create"])
def test_a_full_disk_is_named_and_leaves_no_draft(tmp_path, monkeypatch, publish):
    (tmp_path / "part").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(StorageError, match="part: the disk is full"):
        getattr(locate(tmp_path / "part"), publish)(b"new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("part", b"old")]


def test_create_works_without_hard_links(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    file = locate(tmp_path / "claim")
    assert (file.create(b"first"), file.create(b"second"), file.read()) == (True, False, b"first")


def test_a_path_through_a_file_or_onto_a_folder_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="part of the path is a file"):
        locate(tmp_path / "file/part").write(b"")
    with pytest.raises(InputError, match="is a folder"):
        locate(tmp_path).write(b"")


def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(MissingError, match="is a pipe"):
        locate(tmp_path / "pipe").read()
    assert locate(tmp_path).is_empty()


def test_a_link_to_a_parent_does_not_make_a_listing_endless(tmp_path):
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "file").touch()
    assert [entry.location.name for entry in locate(tmp_path).files(recursive=True)] == ["file"]
