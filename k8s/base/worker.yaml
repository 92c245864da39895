# Queue workers drive jobs, and Ray does the arithmetic. Each joins the cluster through a node of its own, with no CPUs.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 2
  selector:
    matchLabels: {app: pima-worker}
  template:
    metadata:
      labels: {app: pima-worker, pima/ray: member}
    spec:
      terminationGracePeriodSeconds: 30
      containers:
        - name: worker
          image: pima
          command: [pima, worker, --host=0.0.0.0, --port=8001]
          ports: [{name: probes, containerPort: 8001}]
          envFrom:
            - configMapRef: {name: pima}
            - secretRef: {name: pima-s3}
          env:
            - name: PIMA_DATABASE_URL
              valueFrom: {secretKeyRef: {name: pima, key: database-url}}
            - {name: RAY_ADDRESS, value: "ray-head-svc:6379"}
            - {name: RAY_AUTH_MODE, value: token}
            - name: RAY_AUTH_TOKEN
              valueFrom: {secretKeyRef: {name: pima-ray, key: auth_token}}
          startupProbe: {httpGet: {path: /healthz, port: probes}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: probes}, timeoutSeconds: 5, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: probes}, timeoutSeconds: 5}
          resources:
            requests: {cpu: "1", memory: 3Gi}
            limits: {cpu: "2", memory: 6Gi}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: shm, mountPath: /dev/shm}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Gi}}
        - {name: shm, emptyDir: {medium: Memory, sizeLimit: 1Gi}}
