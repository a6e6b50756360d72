# ingress-nginx in front of an application that only signed-in users may reach. This has not been run in
# ingress-nginx. The gateway has been tested with the requests that ingress-nginx makes for it.
#
# It sends every 401 to auth-signin, with the way back in `rd`. With renew=1 that page renews an expired
# visit unasked. Scripts, posts and WebSockets are renewed during the check.
# Paths are regular expressions, which match in any letter case, and the longest counts.
# Set large-client-header-buffers to "4 32k" in the controller's ConfigMap, for the token cookies.
# Add the enable-cors annotations if other sites call the application, since no preflight passes the check.
# The application must send Cache-Control: no-store itself, and must ignore X-Original-URL and X-Rewrite-URL.

apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: stagedoor
  namespace: stagedoor
  annotations:
    # The token cookies outgrow the default, and bodies hold passwords, which must not spill into a file.
    nginx.ingress.kubernetes.io/proxy-buffer-size: 64k
    nginx.ingress.kubernetes.io/proxy-busy-buffers-size: 64k
    nginx.ingress.kubernetes.io/client-body-buffer-size: 64k
    nginx.ingress.kubernetes.io/use-regex: "true"
spec:
  ingressClassName: nginx
  tls: [{hosts: [www.example.com], secretName: site-tls}]
  rules:
    - host: www.example.com
      http:
        paths:
          - path: /(authenticate|refresh|logout|logout/backchannel|session|login|login/.*)$
            pathType: ImplementationSpecific
            backend: &stagedoor {service: {name: stagedoor, port: {number: 8080}}}
          - path: /stagedoor\.(js|d\.ts)$
            pathType: ImplementationSpecific
            backend: *stagedoor
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: application
  annotations:
    nginx.ingress.kubernetes.io/auth-url: http://stagedoor.stagedoor.svc.cluster.local:8080/session/forward
    nginx.ingress.kubernetes.io/auth-signin: https://www.example.com/login?renew=1
    nginx.ingress.kubernetes.io/auth-response-headers: X-Auth-User,X-Auth-Roles
    nginx.ingress.kubernetes.io/use-regex: "true"
spec:
  ingressClassName: nginx
  tls: [{hosts: [www.example.com], secretName: site-tls}]
  rules:
    - host: www.example.com
      http:
        paths:
          - path: /
            pathType: ImplementationSpecific
            backend: {service: {name: application, port: {number: 3000}}}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: admin
  annotations:
    nginx.ingress.kubernetes.io/auth-url: http://stagedoor.stagedoor.svc.cluster.local:8080/session/forward?role=Admin
    nginx.ingress.kubernetes.io/auth-signin: https://www.example.com/login?renew=1
    nginx.ingress.kubernetes.io/auth-response-headers: X-Auth-User,X-Auth-Roles
    nginx.ingress.kubernetes.io/use-regex: "true"
spec:
  ingressClassName: nginx
  tls: [{hosts: [www.example.com], secretName: site-tls}]
  rules:
    - host: www.example.com
      http:
        paths:
          - path: /admin
            pathType: ImplementationSpecific
            backend: {service: {name: application, port: {number: 3000}}}
---
# The sign-in page needs to be told the factors and the age too.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: payments
  annotations:
    nginx.ingress.kubernetes.io/auth-url: http://stagedoor.stagedoor.svc.cluster.local:8080/session/forward?factor=otp&factor=app&factor=passkey&factor=approval&maxAge=300
    nginx.ingress.kubernetes.io/auth-signin: https://www.example.com/login?renew=1&factor=otp&factor=app&factor=passkey&factor=approval&maxAge=300
    nginx.ingress.kubernetes.io/auth-response-headers: X-Auth-User,X-Auth-Roles
    nginx.ingress.kubernetes.io/use-regex: "true"
spec:
  ingressClassName: nginx
  tls: [{hosts: [www.example.com], secretName: site-tls}]
  rules:
    - host: www.example.com
      http:
        paths:
          - path: /payments
            pathType: ImplementationSpecific
            backend: {service: {name: application, port: {number: 3000}}}
---
# Anyone may read these. /healthz names nobody, so asking it removes the X-Auth- headers that a caller made up.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: public
  annotations:
    nginx.ingress.kubernetes.io/auth-url: http://stagedoor.stagedoor.svc.cluster.local:8080/healthz
    # So that no WebSocket opens here with nobody signed in.
    nginx.ingress.kubernetes.io/connection-proxy-header: keep-alive
    nginx.ingress.kubernetes.io/auth-response-headers: X-Auth-User,X-Auth-Roles
    nginx.ingress.kubernetes.io/use-regex: "true"
spec:
  ingressClassName: nginx
  tls: [{hosts: [www.example.com], secretName: site-tls}]
  rules:
    - host: www.example.com
      http:
        paths:
          - path: /(manifest\.webmanifest|\.well-known/assetlinks\.json)$
            pathType: ImplementationSpecific
            backend: {service: {name: application, port: {number: 3000}}}
