apiVersion: v1
kind: Service
metadata:
  name: stagedoor
  labels: {app.kubernetes.io/name: stagedoor}
spec:
  selector: {app.kubernetes.io/name: stagedoor}
  ports:
    - {name: http, port: 8080, targetPort: http}
