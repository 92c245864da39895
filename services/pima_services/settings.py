"""Everything that pima reads from the environment, validated once."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from pima_core.errors import InputError


class Settings(BaseSettings):
    """Each field comes from PIMA_<NAME>, unless another program has already given the variable a name."""

    model_config = SettingsConfigDict(env_prefix="PIMA_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    home: Path = Field(Path(".pima"), description="Folder of the embedded MLflow store, the queue and caches.")
    storage_roots: Annotated[tuple[str, ...], NoDecode] = Field(
        (), description="Folders and s3:// prefixes, separated by commas, that requests to the service may reach."
    )
    samples: str | None = Field(
        None, description="Folder or s3:// prefix that keeps the training samples. Without it, PIMA_HOME/samples."
    )
    s3_patience_seconds: float = Field(60, ge=0, description="How long a request waits for S3 to come back.")

    ray_address: str | None = Field(
        None, validation_alias="RAY_ADDRESS", description="Ray cluster to join. Without it, pima starts its own."
    )
    workers: int | None = Field(None, ge=1, description="Most Ray workers of one job. Without it, one per CPU.")
    mlflow_tracking_uri: str | None = Field(
        None, validation_alias="MLFLOW_TRACKING_URI", repr=False, description="MLflow server. Without it, SQLite."
    )

    database_url: SecretStr | None = Field(None, description="PostgreSQL URL of the queue. Without it, SQLite.")
    api_token: SecretStr | None = Field(None, description="Bearer token of the API. Without it, one is generated.")
    max_request_bytes: int = Field(16 * 2**20, ge=1, description="Largest body of a request to the API.")
    max_sync_scenarios: int = Field(10_000, ge=1, description="Most scenarios in one synchronous request.")
    max_queued_jobs: int = Field(10_000, ge=1, description="Waiting jobs of one kind at which the queue is full.")
    job_attempts: int = Field(3, ge=1, le=20, description="Attempts at a job, unless its input is bad.")
    clear_concurrency: int = Field(4, ge=1, description="Clear jobs that each queue worker runs at once.")
    train_concurrency: int = Field(1, ge=1, description="Train jobs that each queue worker runs at once.")
    worker_timeout_seconds: float = Field(30, ge=1, description="Silence after which a worker's jobs go to another.")
    champion_refresh_seconds: float = Field(30, ge=0, description="How often the API looks for a new champion.")

    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="Least level that is logged.")
    log_format: Literal["text", "json"] = Field("text", description="Lines for people, or one JSON object a line.")

    @classmethod
    def load(cls, **options: object) -> Self:
        """Read the environment. `options` that are not None, such as command-line flags, take precedence."""
        given = {cls.model_fields[name].validation_alias or name: v for name, v in options.items() if v is not None}
        try:
            return cls(**given)  # type: ignore[arg-type]
        except ValidationError as error:
            problem = error.errors()[0]  # its message, unlike the error's own, does not quote the value
            name = str(problem["loc"][0])
            source = name if name in given or name not in cls.model_fields else cls.variable(name)
            raise InputError(source, problem["msg"].removeprefix("Value error, ")) from None

    @classmethod
    def variable(cls, field: str) -> str:
        """The environment variable that sets a field."""
        return str(cls.model_fields[field].validation_alias or f"PIMA_{field.upper()}")

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return home.expanduser().absolute()

    @field_validator("storage_roots", mode="before")
    @classmethod
    def _split(cls, roots: object) -> object:
        return [root.strip() for root in roots.split(",") if root.strip()] if isinstance(roots, str) else roots

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("ray_address")
    @classmethod
    def _head_address(cls, address: str | None) -> str | None:
        if address in (None, "local"):
            return None
        host, _, port = str(address).rpartition(":")
        if address != "auto" and not (host and "/" not in host and port.isdecimal() and 0 < int(port) < 65536):
            raise ValueError('must be "auto" or HOST:PORT of the head node, such as ray-head:6379')
        return address
