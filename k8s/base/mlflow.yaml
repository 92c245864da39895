# MLflow has no login. Only the network policies, and `kubectl port-forward`, decide who reaches it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mlflow
spec:
  replicas: 1
  selector:
    matchLabels: {app: pima-mlflow}
  template:
    metadata:
      labels: {app: pima-mlflow}
    spec:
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
          env:
            - name: MLFLOW_BACKEND_STORE_URI
              valueFrom: {secretKeyRef: {name: pima, key: mlflow-database-url}}
          startupProbe: {httpGet: {path: /health, port: http}, periodSeconds: 3, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /health, port: http}, timeoutSeconds: 5, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /health, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {cpu: "1", memory: 2Gi}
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
