apiVersion: apps/v1
kind: Deployment
metadata:
  name: stagedoor
  labels: {app.kubernetes.io/name: stagedoor}
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: stagedoor}
  template:
    metadata:
      labels: {app.kubernetes.io/name: stagedoor}
    spec:
      # Longer than server.drainSeconds, server.readTimeoutSeconds and server.requestTimeoutSeconds together.
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        # The group that owns the secrets' files.
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: stagedoor}
      containers:
        - name: stagedoor
          image: stagedoor
          args: [serve, --config, /etc/stagedoor/stagedoor.yaml, --host, 0.0.0.0, --port, "8080"]
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          # One worker uses at most one core. For more, add replicas.
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 512Mi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # Without am=false, an outage of AM would remove every replica at once.
          readinessProbe:
            httpGet: {path: "/readyz?am=false", port: http}
            periodSeconds: 5
            timeoutSeconds: 4
          volumeMounts:
            - {name: config, mountPath: /etc/stagedoor, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/stagedoor, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: stagedoor}
        - name: secrets
          secret: {secretName: stagedoor, defaultMode: 288}  # 0440
        - name: tmp
          emptyDir: {medium: Memory, sizeLimit: 16Mi}
