"""Real servers for any test that asks, and seeded property tests."""

from hypothesis import settings

pytest_plugins = ["tests.support.browser", "tests.support.ordering", "tests.support.queues", "tests.support.servers"]

settings.register_profile("pima", derandomize=True, deadline=None, database=None)
settings.load_profile("pima")
