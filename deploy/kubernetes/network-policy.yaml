# The gateway believes what trustedProxies say of a caller's address, and that list holds every pod.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: stagedoor
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: stagedoor}
  policyTypes: [Ingress]
  ingress:
    - from: [{namespaceSelector: {matchLabels: {stagedoor-proxy: "true"}}}]
      ports: [{port: http}]
    - from: [{namespaceSelector: {matchLabels: {stagedoor-metrics: "true"}}}]
      ports: [{port: metrics}]
