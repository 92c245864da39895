"""In fresh processes with a bare environment, since under pytest or CI MLflow turns its telemetry off by itself."""

import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


@pytest.fixture
def listener():
    """Stands in for the metadata service and for S3, and notes what it is asked."""

    class Handler(BaseHTTPRequestHandler):
        def refuse(self):
            server.asked.append(self.path)
            self.send_error(404)

        do_GET = do_PUT = refuse  # noqa: N815

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("user_asks", [False, True])
def test_the_instances_role_is_looked_up_only_if_the_user_asks(listener, tmp_path, user_asks):
    environment = {
        "HOME": tmp_path,
        "AWS_EC2_METADATA_SERVICE_ENDPOINT": listener.url,
        "AWS_ENDPOINT_URL": listener.url,
    }
    environment |= {"AWS_EC2_METADATA_DISABLED": "false"} if user_asks else {}
    script = "from pima_services.storage import locate; locate('s3://bucket/x').read()"
    ended = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert "no AWS credentials" in ended.stderr
    assert bool(listener.asked) == user_asks


def test_mlflow_and_ray_understand_that_reporting_is_off(tmp_path):
    script = """
from pima_services.isolation import isolate_mlflow, isolate_ray
isolate_mlflow()
isolate_ray()
from mlflow.telemetry.utils import is_telemetry_disabled
from ray._common.usage.usage_lib import usage_stats_enabled
print(is_telemetry_disabled(), usage_stats_enabled())
"""
    assert subprocess.check_output([sys.executable, "-c", script], env={"HOME": tmp_path}, text=True) == "True False\n"
