import pytest

from pima_core.errors import InputError
from pima_core.formats import limits


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_usual_encoding_and_line_ending_gives_the_same_text(encoding):
    assert limits.decode_text("Côte €\r\nb\rc\n".encode(encoding), "f") == "Côte €\nb\nc\n"


def test_one_stray_byte_leaves_the_rest_of_utf8_alone():
    assert limits.decode_text("été ".encode() + b"\xe9", "f") == "été é"


@pytest.mark.parametrize(
    "data", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "abc".encode("utf-16")[:-1], b"\xe9\n" * 5_000_000], ids=range(3)
)
def test_what_is_not_text_is_refused(data):
    with pytest.raises(InputError, match="damaged"):
        limits.decode_text(data, "f")


def test_a_file_that_is_missing_a_folder_or_too_large_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    for name, cause in (("absent", "no such file"), ("", "cannot be read"), ("huge", "limit of 512 MB")):
        with pytest.raises(InputError, match=cause):
            limits.read_bytes(tmp_path / name)
