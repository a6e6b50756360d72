# Istio in front of an application that only signed-in users may reach. This has not been run in Istio.
# Envoy has been run with these providers' prefixes and headers.
#
# Istio appends the user's path and query to pathPrefix, so demands go in its path and never in a query.
# A workload can have one provider, so pages that demand more need a workload of their own.

apiVersion: install.istio.io/v1alpha1
kind: IstioOperator
spec:
  meshConfig:
    # Keep this on: a `..` that one proxy passed on and the next resolved could climb out of pathPrefix.
    pathNormalization: {normalization: MERGE_SLASHES}
    extensionProviders:
      - name: stagedoor
        envoyExtAuthzHttp: &check
          pathPrefix: /session/forward
          service: stagedoor.stagedoor.svc.cluster.local
          port: 8080
          # Longer than server.requestTimeoutSeconds, or a slow renewal's cookies are lost.
          timeout: 35s
          statusOnError: "503"
          includeRequestHeadersInCheck:
            [cookie, origin, referer, accept, accept-language, user-agent, sec-fetch-*, sec-websocket-version,
             x-requested-with, x-forwarded-for, x-forwarded-proto, x-request-id, x-client-id]
          # Any word says that the length is unknown.
          includeAdditionalHeadersInCheck: {x-forwarded-content-length: "%REQ(CONTENT-LENGTH?:METHOD)%"}
          headersToUpstreamOnAllow: [x-auth-user, x-auth-roles]
      - name: stagedoor-admin
        envoyExtAuthzHttp:
          <<: *check
          pathPrefix: /session/require/role=Admin
      - name: stagedoor-payments
        envoyExtAuthzHttp:
          <<: *check
          pathPrefix: /session/require/factor=otp&factor=app&factor=passkey&factor=approval&maxAge=300
---
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: {name: application}
spec:
  selector: {matchLabels: {app: application}}
  action: CUSTOM
  provider: {name: stagedoor}
  rules:
    # A request is checked if any rule matches. So anyone may read these paths, but do no more with them.
    - to: [{operation: {notPaths: [/manifest.webmanifest, /.well-known/assetlinks.json]}}]
    - to: [{operation: {notMethods: [GET, HEAD]}}]
    - when: [{key: "request.headers[upgrade]", values: ["*"]}]
---
apiVersion: networking.istio.io/v1
kind: VirtualService
metadata: {name: site}
spec:
  hosts: [www.example.com]
  gateways: [istio-system/ingress]
  http:
    - match: [{uri: {regex: '/(authenticate|refresh|logout|logout/backchannel|session|login|login/.*|stagedoor\.(js|d\.ts))'}}]
      headers: {request: {remove: [x-client-cert]}}
      route: [{destination: {host: stagedoor.stagedoor.svc.cluster.local, port: {number: 8080}}}]
    # Add a corsPolicy if other sites call the application, since no preflight passes the check.
    # The application must send Cache-Control: no-store itself, and must not read X_Auth_User as X-Auth-User.
    - headers: {request: {remove: [x-auth-user, x-auth-roles, x-client-cert, forwarded, x-original-url, x-rewrite-url]}}
      route: [{destination: {host: application}}]
