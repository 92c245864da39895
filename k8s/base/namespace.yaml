apiVersion: v1
kind: Namespace
metadata:
  name: pima
  labels:
    pod-security.kubernetes.io/enforce: restricted
