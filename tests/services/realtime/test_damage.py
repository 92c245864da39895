"""Resuming makes a run's damaged files again."""

import pytest

from pima_core.errors import InputError
from pima_services import open_run
from pima_services.realtime.pipeline import clear_run
from pima_services.runs.claim import Claim
from tests.support.runs import request_for, result_files, write_triangle
from tests.support.studies import write_days

MERIT_ORDER = '[commitment]\nmethod = "merit order"\n'


def truncate(file):
    file.write_bytes(file.read_bytes()[:200])


def flip_a_bit(file):
    """Of a stored cost."""
    data, cost = bytearray(file.read_bytes()), open_run(file.parents[1], unfinished=True).table()["cost"].to_numpy()
    place = max(data.find(each.tobytes()) for each in cost)
    data[place + 5] ^= 1
    file.write_bytes(data)


DAMAGE = {
    "truncated": ("scenarios/*", truncate),
    "flipped": ("scenarios/*", flip_a_bit),
    "lost": ("scenarios/*", lambda file: file.unlink()),
    "statistics": ("statistics/*", truncate),
    "market": ("market/*.hour", truncate),
}


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("kind", ["case", "days"])
def test_a_damaged_file_is_made_again(tmp_path, monkeypatch, kind, damage, finished):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    source = write_triangle(tmp_path) if kind == "case" else write_days(tmp_path, days=2, extra=MERIT_ORDER)
    run, (pattern, spoil) = tmp_path / "run", DAMAGE[damage]
    request = request_for(source, run, sample=6, shard_size=3, resume=True)
    if not finished:
        monkeypatch.setattr(Claim, "tidy", lambda _: None)
    clear_run(request)
    whole, costs = result_files(run), open_run(run).table()["cost"]
    if not finished:
        (run / "manifest.json").unlink()
        truncate(max(run.glob("work/receipts/*")))
    spoil(min(run.glob(pattern)))
    clear_run(request)
    assert (result_files(run), open_run(run).table()["cost"]) == (whole, costs)


def test_a_flipped_bit_is_never_read_as_a_number(tmp_path):
    clear_run(request_for(write_triangle(tmp_path), tmp_path / "run", sample=6))
    flip_a_bit(min(tmp_path.glob("run/scenarios/*")))
    with pytest.raises(InputError, match=r"is damaged .*--resume"):
        open_run(tmp_path / "run").table()
