# MLflow has no login. Only the network policies, and `kubectl port-forward`, decide who reaches it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mlflow
spec:
  replicas: 1
  strategy: {type: Recreate} # no old server runs while the schema changes
  selector:
    matchLabels: {app: pima-mlflow}
  template:
    metadata:
      labels: {app: pima-mlflow}
    spec:
      initContainers:
        - name: migrate
          image: pima
          command: [mlflow, db, upgrade, $(MLFLOW_BACKEND_STORE_URI)]
          env: &database
            - name: MLFLOW_BACKEND_STORE_URI
              valueFrom: {secretKeyRef: {name: pima, key: mlflow-database-url}}
          resources: &resources
            requests: {cpu: 250m, memory: 1Gi}
            limits: {cpu: "1", memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}]
      containers:
        - name: mlflow
          image: pima
          command:
            - mlflow
            - server
            - --host=0.0.0.0
            - --port=5000
            - --workers=1
            - --allowed-hosts=mlflow:5000,localhost:5000,127.0.0.1:5000
          ports: [{name: http, containerPort: 5000}]
          envFrom:
            - configMapRef: {name: pima}
            - secretRef: {name: pima-s3}
          env: *database
          startupProbe: {httpGet: {path: /health, port: http}, periodSeconds: 3, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /health, port: http}, timeoutSeconds: 5, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /health, port: http}, timeoutSeconds: 5}
          resources: *resources
          volumeMounts: [{name: tmp, mountPath: /tmp}]
      volumes: [{name: tmp, emptyDir: {sizeLimit: 2Gi}}]
---
apiVersion: v1
kind: Service
metadata:
  name: mlflow
spec:
  selector: {app: pima-mlflow}
  ports: [{name: http, port: 5000, targetPort: http}]
