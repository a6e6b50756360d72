# The configuration of both replicas in compose.yaml. Replace the addresses and names with your own.
publicURL: https://localhost:8443
secretKeys: ["${env:STAGEDOOR_SECRET}"]
store: redis://:${env:REDIS_PASSWORD}@redis:6379/0
trustedProxies: [172.28.0.2/32]

forgerock:
  baseURL: https://am.example.com/am
  realm: consumers
  authIndexValue: stagedoor
  amAdminUsername: stagedoor-admin
  amAdminPassword: ${env:AM_ADMIN_PASSWORD}
  oauth:
    clientId: stagedoor
    clientSecret: ${env:AM_CLIENT_SECRET}
    redirectURI: https://localhost:8443/callback

policy:
  useNPPI: false  # To turn it on, also set people.baseURL.

# For a Prometheus on the same Compose network. The port is not published.
metrics: {host: 0.0.0.0, port: 9464}
