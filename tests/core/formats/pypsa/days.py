"""A network as the day of a study that adds nothing to PyPSA's own problem."""

from pima_core.formats.cases import folder_bytes
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.reader import parse_study
from tests.support.studies import Read


def day_inputs(path, day, zone="UTC"):
    text = f'case = "grid"\nday = {day}\ntimezone = "{zone}"\ncommitment.reserve = 0.0\npenalties.curtail = 0.0'
    if path.is_dir():
        data = folder_bytes([file.name for file in path.iterdir()], lambda name: (path / name).read_bytes(), path.name)
    else:
        data = path.read_bytes()
    study = parse_study(text.encode(), "study.toml")
    return Read(StudyFiles(study, "study.toml", lambda _: (data, path.name)))
