# One image for the API, the queue workers, Ray and MLflow. From the repository's root:
#   docker build -f deploy/Dockerfile -t pima:0.1.0 .

FROM python:3.11-slim AS build
# Give an index that has PyTorch's CPU wheels to leave out gigabytes of CUDA, which pima does not use.
ARG PIP_EXTRA_INDEX_URL=""
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY pima_core pima_core
COPY services services
RUN python -m venv /opt/pima && /opt/pima/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
# Without that file in its home, a Ray head asks cloud metadata addresses which provider it runs on.
RUN useradd --uid 10001 --user-group --create-home --home-dir /home/pima pima \
    && echo "{}" > /home/pima/ray_bootstrap_config.yaml \
    && install -d -o pima -g pima /var/lib/pima \
    && ln -s /opt/pima/bin/ray /usr/local/bin/ray
COPY --from=build /opt/pima /opt/pima

# pima sets the last nine for itself. Here they also reach `ray start` and `mlflow server`.
ENV PATH="/opt/pima/bin:$PATH" \
    HOME=/home/pima \
    PIMA_HOME=/var/lib/pima \
    PIMA_LOG_FORMAT=json \
    XDG_CACHE_HOME=/tmp/cache \
    MPLCONFIGDIR=/tmp/matplotlib \
    AWS_EC2_METADATA_DISABLED=true \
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
