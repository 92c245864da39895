import pytest

from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.reader import parse_study
from tests.support.grids import gen, windy_triangle
from tests.support.studies import Read


@pytest.fixture
def read():
    """Reads a study's sections, given its tables as text by name, on `windy_triangle` with two hydro units more."""

    def read(sections, day="2018-08-28", more_units=(), **tables):
        grid = windy_triangle()
        grid.gens += [gen(2, 30, 0, min_mw=6, fuel="hydro", name="Upper Dam"), gen(2, 10, 0, fuel="hydro"), *more_units]
        texts = tables | {"grid.m": grid.text()}
        text = f'case = "grid.m"\nday = {day}\ntimezone = "America/New_York"\n{sections}'
        study = parse_study(text.encode(), "study.toml")
        return Read(StudyFiles(study, "study.toml", lambda name: (texts[name].encode(), name)))

    return read
