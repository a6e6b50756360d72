apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: stagedoor
spec:
  maxUnavailable: 1
  # While Redis is down no replica is ready, which would otherwise stop every node from being drained.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: stagedoor}
