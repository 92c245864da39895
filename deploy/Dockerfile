# One image for the API, the queue workers, Ray and MLflow. See docs/deployment.md.

# Any Debian image that has python3 and its venv module.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
# pip reads these. They are not kept in the image.
ARG PIP_INDEX_URL
ARG PIP_EXTRA_INDEX_URL
ARG PIP_FIND_LINKS
ARG PIP_CERT
ARG TORCH_BUILD=+cpu
ENV PIP_NO_CACHE_DIR=1 PIP_PREFER_BINARY=1 PATH="/opt/pima/bin:$PATH"
WORKDIR /source
COPY constraints.txt ./
RUN python3 -m venv /opt/pima \
    && { pip install -c constraints.txt "$(grep '^torch==' constraints.txt)${TORCH_BUILD}" || { \
        echo "Set the build argument PIP_EXTRA_INDEX_URL to an index that has PyTorch's CPU wheels," \
            "or TORCH_BUILD to nothing for the default wheel and its gigabytes of CUDA." >&2; exit 1; }; }
COPY pyproject.toml README.md LICENSE ./
COPY pima_core pima_core
COPY services services
RUN pip install -c constraints.txt ".[pypsa]"
# A first run compiles the solver for this kind of processor, and leaves the code beside its source.
RUN pima clear services/pima_services/examples/new_york/study.toml --hours 3 --sample 1000 --workers 0 --out run

FROM ${BASE}
# Without that file in its home, a Ray head asks cloud metadata addresses which provider it runs on.
RUN useradd --uid 10001 --user-group --create-home --home-dir /home/pima pima \
    && echo "{}" > /home/pima/ray_bootstrap_config.yaml \
    && install -d -o pima -g pima /var/lib/pima \
    && ln -s /opt/pima/bin/ray /usr/local/bin/ray
COPY --from=build /opt/pima /opt/pima

# pima sets those of AWS, Ray and MLflow for itself. Here they also reach `ray start` and `mlflow server`.
ENV PATH="/opt/pima/bin:$PATH" \
    HOME=/home/pima \
    PIMA_HOME=/var/lib/pima \
    PIMA_LOG_FORMAT=json \
    XDG_CACHE_HOME=/tmp/cache \
    MPLCONFIGDIR=/tmp/matplotlib \
    AWS_EC2_METADATA_DISABLED=true \
    AWS_REQUEST_CHECKSUM_CALCULATION=when_required \
    AWS_RESPONSE_CHECKSUM_VALIDATION=when_required \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:0 \
    RAY_ENABLE_UV_RUN_RUNTIME_ENV=0 \
    MLFLOW_DISABLE_TELEMETRY=true \
    MLFLOW_MODEL_CATALOG_URI="" \
    MLFLOW_UV_AUTO_DETECT=false \
    MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false \
    MLFLOW_SKIP_PIP_REQUIREMENTS_CHECK=true

USER 10001:10001
WORKDIR /var/lib/pima
EXPOSE 8000
CMD ["pima", "serve", "--host=0.0.0.0", "--port=8000"]
