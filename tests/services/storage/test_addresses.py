import random

import pytest

from pima_core.errors import InputError
from pima_services.storage import OutsideRootsError, locate


@pytest.fixture
def root(tmp_path):
    (tmp_path / "data/day").mkdir(parents=True)
    (tmp_path / "data-private").mkdir()
    (tmp_path / "data-private/secret").touch()
    (tmp_path / "data/out").symlink_to(tmp_path / "data-private")
    (tmp_path / "data/dangling").symlink_to(tmp_path / "data-private/new")
    (tmp_path / "data/today").symlink_to("day")
    return tmp_path / "data"


@pytest.mark.parametrize(
    ("address", "base", "expected"),
    [
        ("s3://b/run/", None, "s3://b/run"),
        ("S3://b//a/./c", None, "s3://b/a/c"),
        ("s3://b", None, "s3://b"),
        ("../grid.m", "s3://b/studies/day", "s3://b/studies/grid.m"),
        ("s3://other/x", "/studies", "s3://other/x"),
        ("/grid.m", "s3://b/studies", "/grid.m"),
        ("grid.m", "/studies", "/studies/grid.m"),
    ],
)
def test_addresses_become_absolute(address, base, expected):
    assert str(locate(address, base=base and locate(base))) == expected


@pytest.mark.parametrize("address", ["", "a\0b", "https://host/x", "s3://", "s3://a:b@c/x", "s3://b/../x"])
def test_what_is_no_address_is_bad_input(address):
    with pytest.raises(InputError):
        locate(address)


@pytest.mark.parametrize("path", ["..", "../data-private/secret", "out/secret", "dangling", "out/../data-private"])
def test_dots_and_links_do_not_lead_out_of_a_root(root, path):
    with pytest.raises(OutsideRootsError):
        locate(f"{root}/{path}", roots=[root])
    study = locate(root / "study.toml", roots=[root])
    with pytest.raises(OutsideRootsError):
        locate(path, base=study.parent)
    with pytest.raises(OutsideRootsError):
        study.parent / path


def test_links_within_a_root_and_a_root_that_is_a_link_are_followed(root):
    locate(root / "today/../day/run", roots=[root]).write(b"x")
    assert locate(root / "day/run", roots=[root / "today"]).read() == b"x"


def test_a_confined_listing_leaves_out_links_that_lead_out(root):
    assert [folder.name for folder in locate(root, roots=[root]).folders()] == ["day", "today"]


@pytest.mark.parametrize("address", ["s3://b/data2/x", "s3://b/data/../x", "s3://bb/data/x", "s3://b", "/b/data/x"])
def test_a_prefix_confines_by_whole_parts(address):
    assert locate("s3://b/data/x", roots=["s3://b/data/"]).name == "x"
    with pytest.raises(OutsideRootsError):
        locate(address, roots=["s3://b/data/"])


def test_no_roots_admit_nothing(root):
    with pytest.raises(OutsideRootsError):
        locate(root, roots=[])


def test_whatever_is_admitted_is_written_inside_the_root(root):
    chance, written = random.Random(0), 0
    for _ in range(400):
        parts = chance.choices(["..", ".", "day", "today", "out", "data", "data-private", "new"], k=4)
        try:
            locate("/".join([str(root), *parts, "file"]), roots=[root]).write(b"x")
            written += 1
        except InputError:
            pass
    assert written > 50
    assert sorted(path.name for path in root.parent.iterdir()) == ["data", "data-private"]
    assert [path.name for path in (root.parent / "data-private").iterdir()] == ["secret"]
