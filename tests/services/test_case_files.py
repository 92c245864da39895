import pytest

from pima_core.errors import InputError
from pima_services.case_files import fetch, fetch_case, version_of
from pima_services.storage import MissingError, locate

TABLES = {
    "buses.csv": "name\nhill\n",
    "generators.csv": "name,bus,p_nom\nmill,hill,20\n",
    "loads.csv": "name,bus,p_set\nfarm,hill,5\n",
}


def test_a_pypsa_folder_is_fetched_file_by_file_and_changes_with_any(tmp_path):
    folder, seen = locate(tmp_path / "network"), []
    with pytest.raises(MissingError):
        version_of(folder)
    for name, text in TABLES.items():
        (folder / name).write(text.encode())
    case = fetch_case(str(folder), confine=seen.append)
    assert (case.generators.name, case.buses.demand.tolist()) == (("mill",), [5])
    assert seen == [str(folder), *(str(folder / name) for name in TABLES)]
    before = version_of(folder)
    (folder / "lines.csv").write(b"name\n")
    assert version_of(folder) != before
    with pytest.raises(InputError, match="is a folder, not a file"):
        fetch(locate(tmp_path))
