from tests.support.models import case, client, empty_store, home  # noqa: F401
