# What outlives a crawl. Deleting either deletes the dumps.
apiVersion: v1
kind: Namespace
metadata:
  name: faircrawl
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: dumps
  namespace: faircrawl
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
