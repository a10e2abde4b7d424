# More workers. They do not mount the dump, so they run on any node and never lead.
# A Job, because they exit with 0 when the crawl is complete, and a Deployment would restart them.
apiVersion: batch/v1
kind: Job
metadata:
  name: worker
spec:
  parallelism: 2
  backoffLimit: 20
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions:
          - { type: DisruptionTarget, status: "True" }
      - action: Ignore
        onExitCodes: { operator: In, values: [130, 143] }
  template:
    metadata:
      labels: { app: worker, fleet: faircrawl }
    spec:
      restartPolicy: Never
      # Saving may take 40 s.
      terminationGracePeriodSeconds: 60
      # As process 1, Python would ignore a SIGTERM that comes before its handlers are set.
      shareProcessNamespace: true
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
        - name: worker
          image: faircrawl
          args: [worker, --name=main, --wait=600, --json-logs]
          # The API's secrets, as FAIRCRAWL_* variables.
          envFrom:
            - secretRef: { name: faircrawl }
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: faircrawl, key: REDIS_PASSWORD }
            - name: FAIRCRAWL_REDIS
              value: redis://:$(REDIS_PASSWORD)@redis:6379
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: tmp
          emptyDir: {}
