# A pod for `kubectl exec` to read the dump in, once the crawl's own pod has ended. Scale it to 1
# for that and back to 0 afterwards: it keeps the volume on its node.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: reader
spec:
  replicas: 0
  selector:
    matchLabels: { app: reader }
  template:
    metadata:
      labels: { app: reader }
    spec:
      terminationGracePeriodSeconds: 1
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: reader
          image: faircrawl
          command: [sleep, infinity]
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 2Gi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: dumps, mountPath: /data, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: dumps
          persistentVolumeClaim: { claimName: dumps }
        - name: tmp
          emptyDir: {}
