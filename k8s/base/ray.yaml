# KubeRay makes the service ray-head-svc, and mounts /dev/shm. Its own probes need Ray's dashboard, which is off here.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: ray
spec:
  rayVersion: 2.61.0
  authOptions: {mode: token, secretName: pima-ray}
  upgradeStrategy: {type: Recreate} # Ray's workers must run the same pima as the queue's
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2
    idleTimeoutSeconds: 300
    securityContext:
      allowPrivilegeEscalation: false
      capabilities: {drop: [ALL]}
    resources:
      requests: {cpu: 100m, memory: 512Mi}
      limits: {cpu: 500m, memory: 512Mi}

  headGroupSpec:
    rayStartParams:
      num-cpus: "0"
      port: "6379"
      include-dashboard: "false"
      object-store-memory: "268435456"
    template:
      metadata:
        labels: {app: pima-ray-head, pima/ray: member}
      spec:
        enableServiceLinks: false
        securityContext: &pod-security
          {runAsNonRoot: true, runAsUser: 10001, runAsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
        containers:
          - name: ray-head
            image: pima
            env: &niceness [{name: RAY_worker_niceness, value: "0"}] # Ray's 15 leaves training no room below clearing
            ports: [{name: gcs-server, containerPort: 6379}]
            livenessProbe: {tcpSocket: {port: 6379}, initialDelaySeconds: 30, failureThreshold: 12}
            readinessProbe: {tcpSocket: {port: 6379}}
            resources:
              requests: {cpu: "1", memory: 2Gi}
              limits: {cpu: "2", memory: 4Gi}
            securityContext: &container-security
              {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
            volumeMounts: [{name: tmp, mountPath: /tmp}]
        volumes: [{name: tmp, emptyDir: {sizeLimit: 8Gi}}]

  workerGroupSpecs:
    - groupName: cpu
      minReplicas: 1
      maxReplicas: 8
      rayStartParams:
        node-manager-port: "6380"
        object-store-memory: "536870912"
      template:
        metadata:
          labels: {app: pima-ray-worker, pima/ray: member}
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext: *pod-security
          containers:
            - name: ray-worker
              image: pima
              env: *niceness
              envFrom:
                - configMapRef: {name: pima}
                - secretRef: {name: pima-s3}
              livenessProbe: {tcpSocket: {port: 6380}, initialDelaySeconds: 30, failureThreshold: 12}
              readinessProbe: {tcpSocket: {port: 6380}}
              resources:
                requests: {cpu: "4", memory: 8Gi}
                limits: {cpu: "4", memory: 8Gi}
              securityContext: *container-security
              volumeMounts: [{name: tmp, mountPath: /tmp}]
          volumes: [{name: tmp, emptyDir: {sizeLimit: 16Gi}}]
