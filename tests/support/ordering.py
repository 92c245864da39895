"""How `make test` shares the tests among its processes: a file at a time, and those that start most servers first."""

import pytest

COSTLY_SERVERS = {"mlflow_server", "ray_cluster"}  # one process takes all files that use them, and so starts them once


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    sharing = {item.path for item in items if COSTLY_SERVERS.intersection(item.fixturenames)}
    items.sort(key=lambda item: (item.path not in sharing, item.path.parent.name != "deploy"))
    for item in items:
        item.add_marker(pytest.mark.xdist_group("servers" if item.path in sharing else item.nodeid.partition("::")[0]))
