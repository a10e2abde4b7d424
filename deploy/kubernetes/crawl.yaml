# Starts or resumes the crawl, and holds the one worker that can write the dump.
apiVersion: batch/v1
kind: Job
metadata:
  name: crawl
spec:
  # The first pods may fail because Redis or the source is not up yet.
  backoffLimit: 10
  podFailurePolicy:
    rules:
      # A drained node or a SIGTERM is no failure: the next pod resumes.
      - action: Ignore
        onPodConditions:
          - { type: DisruptionTarget, status: "True" }
      - action: Ignore
        onExitCodes: { operator: In, values: [130, 143] }
      # A wrong setting stays wrong.
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
  template:
    metadata:
      labels: { app: crawl, fleet: faircrawl }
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
        - name: crawl
          image: faircrawl
          args:
            - crawl
            - /etc/faircrawl/crawl.toml
            - --out=/data/dump
            - --name=main
            - --json-logs
            - --metrics=0.0.0.0:9100
          # The API's secrets, as FAIRCRAWL_* variables.
          envFrom:
            - secretRef: { name: faircrawl }
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: faircrawl, key: REDIS_PASSWORD }
            - name: FAIRCRAWL_REDIS
              value: redis://:$(REDIS_PASSWORD)@redis:6379
          ports:
            - { name: metrics, containerPort: 9100 }
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            # It grows with the budget: see docs/performance.md.
            limits: { memory: 2Gi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/faircrawl, readOnly: true }
            - { name: dumps, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: config
          configMap: { name: crawl }
        - name: dumps
          persistentVolumeClaim: { claimName: dumps }
        - name: tmp
          emptyDir: {}
