import inspect

import pytest

from pima_core import train
from pima_services.day_ahead.loading import load_span
from pima_services.day_ahead.recipe import recipes_for
from pima_services.day_ahead.request import TrainRequest
from tests.support.runs import write_triangle

LIBRARY_DEFAULT = inspect.signature(train).parameters["samples"].default


@pytest.mark.parametrize(
    ("asked", "samples"), [({}, LIBRARY_DEFAULT), ({"solver": "clarabel"}, 1000), ({"samples": 50}, 50)]
)
def test_the_sample_is_the_librarys_unless_a_general_solver_must_label_it(tmp_path, asked, samples):
    source = str(write_triangle(tmp_path))
    [recipe] = recipes_for(load_span(source), TrainRequest(source=source, **asked))
    assert recipe.samples == samples
