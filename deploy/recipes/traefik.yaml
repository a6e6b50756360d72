# Traefik 3.4 or later in front of an application that only signed-in users may reach. This has not been run
# in Traefik. The gateway has been tested with the requests that Traefik makes for it.
#
# The application must send Cache-Control: no-store itself, and must not read X_Auth_User as X-Auth-User.
# If it takes %2F or %5C for a slash, have the entry point refuse them. The gateway refuses /api;x/admin.
# Apply this in the gateway's namespace, or allow Traefik to refer across namespaces.

apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: callers-claims}
spec:
  headers:
    customRequestHeaders:
      # The gateway and the application believe these, so no caller may supply them.
      X-Auth-User: ""
      X-Auth-Roles: ""
      X-Client-Cert: ""
      X-Request-Id: ""
      Forwarded: ""
      X-Original-URL: ""
      X-Rewrite-URL: ""
      # So that every upload is renewed in place. Traefik would cut a large one off to pass on a redirect.
      X-Forwarded-Content-Length: unknown
---
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: signed-in}
spec:
  forwardAuth:
    address: http://stagedoor.stagedoor.svc.cluster.local:8080/session/forward
    authResponseHeaders: [X-Auth-User, X-Auth-Roles]
    trustForwardHeader: false
    # Otherwise a relative Location would lead to the gateway's address inside the cluster.
    preserveLocationHeader: true
---
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: admin}
spec:
  forwardAuth:
    address: http://stagedoor.stagedoor.svc.cluster.local:8080/session/forward?role=Admin
    authResponseHeaders: [X-Auth-User, X-Auth-Roles]
    trustForwardHeader: false
    preserveLocationHeader: true
---
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: no-body}
spec:
  # To Traefik, 0 means no limit.
  buffering: {maxRequestBodyBytes: 1}
---
apiVersion: traefik.io/v1alpha1
kind: IngressRoute
metadata: {name: site}
spec:
  entryPoints: [websecure]
  tls: {secretName: site-tls}
  routes:
    - kind: Rule
      priority: 50
      match: >-
        Host(`www.example.com`)
        && PathRegexp(`^/(authenticate|refresh|logout|logout/backchannel|session|login|login/.*|stagedoor\.(js|d\.ts))$`)
      middlewares: [{name: callers-claims}]
      services: [{name: stagedoor, port: 8080}]
    # Anyone may read these.
    - kind: Rule
      priority: 40
      match: >-
        Host(`www.example.com`) && Method(`GET`) && !HeaderRegexp(`Upgrade`, `.`)
        && (Path(`/manifest.webmanifest`) || Path(`/.well-known/assetlinks.json`))
      middlewares: [{name: callers-claims}]
      services: [{name: application, port: 3000}]
    # A browser sends no cookies with a CORS preflight. One with an upgrade, a body or a method override is no browser's.
    - kind: Rule
      priority: 30
      match: >-
        Host(`www.example.com`) && Method(`OPTIONS`)
        && HeaderRegexp(`Origin`, `.`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)
        && !HeaderRegexp(`Upgrade`, `.`) && !HeaderRegexp(`Content-Length`, `[1-9]`) && !QueryRegexp(`_method`, `.`)
        && !HeaderRegexp(`X-HTTP-Method-Override`, `.`) && !HeaderRegexp(`X-HTTP-Method`, `.`)
        && !HeaderRegexp(`X-Method-Override`, `.`)
      middlewares: [{name: callers-claims}, {name: no-body}]
      services: [{name: application, port: 3000}]
    - kind: Rule
      priority: 20
      match: Host(`www.example.com`) && PathRegexp(`(?i)^/+admin`)
      middlewares: [{name: callers-claims}, {name: admin}]
      services: [{name: application, port: 3000}]
    - kind: Rule
      priority: 10
      match: Host(`www.example.com`)
      middlewares: [{name: callers-claims}, {name: signed-in}]
      services: [{name: application, port: 3000}]
