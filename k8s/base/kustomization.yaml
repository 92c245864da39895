# PostgreSQL, the S3 bucket, the KubeRay operator and three secrets are yours to provide: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pima

resources:
  - namespace.yaml
  - api.yaml
  - worker.yaml
  - ray.yaml
  - mlflow.yaml
  - network-policies.yaml

images:
  - name: pima
    newTag: 0.1.0

configMapGenerator:
  - name: pima
    literals:
      - PIMA_HOME=/tmp/pima
      - PIMA_STORAGE_ROOTS=s3://pima/data
      - PIMA_SAMPLES=s3://pima/samples
      - PIMA_WORKERS=32 # the CPUs of ray.yaml at its largest: workers that find no room make it grow
      - MLFLOW_TRACKING_URI=http://mlflow:5000
      - MLFLOW_ARTIFACTS_DESTINATION=s3://pima/mlflow
      - AWS_DEFAULT_REGION=us-east-1

configurations:
  - ray-references.yaml

patches:
  - path: hardening.yaml
    target: {kind: Deployment}
