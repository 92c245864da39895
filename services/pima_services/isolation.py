"""pima makes no connection that its user did not configure. Ray, MLflow and boto3 do, unless told otherwise.

Call the function for a library before importing it. Child processes inherit the result.
"""

import os
import secrets
import site
from collections.abc import Mapping
from pathlib import Path

USER_HOME = "PIMA_USER_HOME"
"""Where Ray's workers find the home that `private_ray_home` hides."""

RAY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:0",  # a head reports once that reporting is off
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
MLFLOW = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_UV_AUTO_DETECT": "false",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_SKIP_PIP_REQUIREMENTS_CHECK": "true",
}
BOTO3 = {"AWS_EC2_METADATA_DISABLED": "true"}
PLAIN_UPLOADS = {  # many stores refuse the CRC trailers and aws-chunked bodies that boto3 sends by default
    "AWS_REQUEST_CHECKSUM_CALCULATION": "when_required",
    "AWS_RESPONSE_CHECKSUM_VALIDATION": "when_required",
}


def isolate_boto3() -> None:
    """No look-up of an instance's role, unless the user has set AWS_EC2_METADATA_DISABLED=false."""
    _set_defaults(BOTO3 | PLAIN_UPLOADS)


def isolate_mlflow() -> None:
    """No telemetry and no downloads. MLflow reaches artifacts on S3 through boto3."""
    _set_defaults(MLFLOW | BOTO3 | PLAIN_UPLOADS)


def isolate_ray(*, local: bool = True, loopback: bool = True) -> None:
    """No usage reports, nor any other interface for a cluster on `loopback`. Our own `local` Ray gets a token."""
    _set_defaults(RAY)
    if loopback:
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    if local:
        os.environ["RAY_AUTH_MODE"] = "token"
        _set_defaults({"RAY_AUTH_TOKEN": secrets.token_hex(32)})


def private_ray_home(folder: Path) -> dict[str, str]:
    """Variables for Ray's own processes, which ask cloud metadata addresses unless their home has this file."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    if (Path.home() / ".ray" / "auth_token").exists():
        (folder / ".ray").mkdir()
        (folder / ".ray" / "auth_token").symlink_to(Path.home() / ".ray" / "auth_token")
    return {"HOME": str(folder), USER_HOME: str(Path.home()), "PYTHONUSERBASE": site.getuserbase()}


def _set_defaults(variables: Mapping[str, str]) -> None:
    for name, value in variables.items():
        if not os.environ.get(name):
            os.environ[name] = value
