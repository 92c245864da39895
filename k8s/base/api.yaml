apiVersion: apps/v1
kind: Deployment
metadata:
  name: api
spec:
  replicas: 2
  selector:
    matchLabels: {app: pima-api}
  template:
    metadata:
      labels: {app: pima-api}
    spec:
      containers:
        - name: api
          image: pima
          command: [pima, serve, --host=0.0.0.0, --port=8000, --no-worker]
          ports: [{name: http, containerPort: 8000}]
          envFrom:
            - configMapRef: {name: pima}
            - secretRef: {name: pima-s3}
          env:
            - name: PIMA_API_TOKEN
              valueFrom: {secretKeyRef: {name: pima, key: api-token}}
            - name: PIMA_DATABASE_URL
              valueFrom: {secretKeyRef: {name: pima, key: database-url}}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "2", memory: 2Gi}
          volumeMounts: [{name: tmp, mountPath: /tmp}]
      volumes: [{name: tmp, emptyDir: {sizeLimit: 4Gi}}]
---
apiVersion: v1
kind: Service
metadata:
  name: api
spec:
  selector: {app: pima-api}
  ports: [{name: http, port: 8000, targetPort: http}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: api
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: pima-api}
