# The whole service on one machine. It needs four secrets in deploy/.env: see docs/deployment.md.
name: pima

x-pima: &pima
  image: pima:0.1.0
  pull_policy: never
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-s3: &s3
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1
  AWS_ACCESS_KEY_ID: pima
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in deploy/.env}

x-ray: &ray
  RAY_worker_niceness: "0" # Ray's 15 leaves training no room below clearing
  RAY_AUTH_MODE: token
  RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it in deploy/.env}

x-service: &service
  PIMA_DATABASE_URL: postgresql://pima:${POSTGRES_PASSWORD:?set it in deploy/.env}@postgres:5432/pima
  PIMA_STORAGE_ROOTS: s3://pima/data
  PIMA_SAMPLES: s3://pima/samples
  MLFLOW_TRACKING_URI: http://mlflow:5000

x-mlflow-database: &mlflow-database
  postgresql+psycopg://pima:${POSTGRES_PASSWORD:?set it in deploy/.env}@postgres:5432/mlflow

services:
  api:
    <<: *pima
    command: [pima, serve, --host=0.0.0.0, --port=8000, --no-worker]
    environment:
      <<: [*s3, *service]
      PIMA_API_TOKEN: ${PIMA_API_TOKEN:?set it in deploy/.env}
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      start_period: 60s
    depends_on:
      postgres: {condition: service_healthy}
      bucket: {condition: service_completed_successfully}

  worker:
    <<: *pima
    command: [pima, worker, --host=0.0.0.0, --port=8001]
    environment:
      <<: [*s3, *service, *ray]
      RAY_ADDRESS: ray-head:6379
    shm_size: 1gb
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8001/readyz')"]
      start_period: 60s
    depends_on:
      postgres: {condition: service_healthy}
      ray-head: {condition: service_healthy}
      mlflow: {condition: service_healthy}

  ray-head:
    <<: *pima
    command:
      [ray, start, --block, --head, --port=6379, --num-cpus=0, --include-dashboard=false, --object-store-memory=268435456]
    environment: *ray
    shm_size: 1gb
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection((socket.gethostname(), 6379))"]
      start_period: 60s

  ray-worker:
    <<: *pima
    command: [ray, start, --block, "--address=ray-head:6379", --object-store-memory=536870912]
    environment:
      <<: [*s3, *ray]
    shm_size: 1gb
    depends_on:
      ray-head: {condition: service_healthy}

  mlflow:
    <<: *pima
    command:
      - mlflow
      - server
      - --host=0.0.0.0
      - --port=5000
      - --workers=1
      - --allowed-hosts=mlflow:5000,localhost:5000,127.0.0.1:5000
      - --artifacts-destination=s3://pima/mlflow
    environment:
      <<: *s3
      MLFLOW_BACKEND_STORE_URI: *mlflow-database
    ports: ["127.0.0.1:5000:5000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:5000/health')"]
      start_period: 120s
    depends_on:
      migrate: {condition: service_completed_successfully}
      bucket: {condition: service_completed_successfully}

  migrate:
    <<: *pima
    restart: "no"
    command: [sh, -c, mlflow db upgrade "$$MLFLOW_BACKEND_STORE_URI"]
    environment:
      MLFLOW_BACKEND_STORE_URI: *mlflow-database
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: pima
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    configs: [{source: mlflow-database, target: /docker-entrypoint-initdb.d/mlflow.sql}]
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pima]
      interval: 5s
      start_period: 60s

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    # Only the S3 gateway listens beyond the container's loopback.
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment: *s3
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["s3:/data"]

  bucket:
    <<: *pima
    build: {context: .., dockerfile: deploy/Dockerfile, args: [PIP_EXTRA_INDEX_URL, TORCH_BUILD]}
    restart: "no"
    command:
      - python
      - -c
      - |
        import boto3, botocore.config
        s3 = boto3.client("s3", config=botocore.config.Config(retries={"mode": "standard", "max_attempts": 15}))
        if "pima" not in [bucket["Name"] for bucket in s3.list_buckets()["Buckets"]]:
            s3.create_bucket(Bucket="pima")
    environment: *s3
    depends_on: [s3]

configs:
  mlflow-database:
    content: CREATE DATABASE mlflow;

volumes:
  postgres:
  s3:
