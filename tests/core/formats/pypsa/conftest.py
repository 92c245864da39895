import pypsa
import pytest


@pytest.fixture(autouse=True, scope="module")
def _offline():
    with pypsa.option_context("general.allow_network_requests", False):
        yield
