apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: deny-all-but-dns
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
  egress:
    - to: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: kube-system}}}]
      ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: api-from-labelled-namespaces
spec:
  podSelector: {matchLabels: {app: pima-api}}
  policyTypes: [Ingress]
  ingress:
    - from: [{namespaceSelector: {matchLabels: {pima/api-client: "true"}}}]
      ports: [{port: 8000}]
---
# Ray's processes call each other on ports of their own choosing.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ray-among-its-members
spec:
  podSelector: {matchLabels: {pima/ray: member}}
  policyTypes: [Ingress, Egress]
  ingress: [{from: [{podSelector: {matchLabels: {pima/ray: member}}}]}]
  egress: [{to: [{podSelector: {matchLabels: {pima/ray: member}}}]}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mlflow-from-the-service
spec:
  podSelector: {matchLabels: {app: pima-mlflow}}
  policyTypes: [Ingress]
  ingress:
    - from: [{podSelector: {matchExpressions: [{key: app, operator: In, values: [pima-api, pima-worker]}]}}]
      ports: [{port: 5000}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: service-to-mlflow
spec:
  podSelector: {matchExpressions: [{key: app, operator: In, values: [pima-api, pima-worker]}]}
  policyTypes: [Egress]
  egress:
    - to: [{podSelector: {matchLabels: {app: pima-mlflow}}}]
      ports: [{port: 5000}]
---
# The last three are open by port alone, since only you know the addresses. Narrow them in an overlay.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: to-postgres
spec:
  podSelector: {matchExpressions: [{key: app, operator: In, values: [pima-api, pima-worker, pima-mlflow]}]}
  policyTypes: [Egress]
  egress: [{ports: [{port: 5432}]}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: to-s3
spec:
  podSelector:
    matchExpressions: [{key: app, operator: In, values: [pima-api, pima-worker, pima-mlflow, pima-ray-worker]}]
  policyTypes: [Egress]
  egress: [{ports: [{port: 443}]}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: autoscaler-to-kubernetes
spec:
  podSelector: {matchLabels: {app: pima-ray-head}}
  policyTypes: [Egress]
  egress: [{ports: [{port: 443}, {port: 6443}]}]
