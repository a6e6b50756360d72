# The configuration of every replica. Replace the addresses and names with your own.
publicURL: https://www.example.com
secretKeys: ["${file:/run/secrets/stagedoor/secret-key}"]
store: ${file:/run/secrets/stagedoor/store-url}
# Your pods' network. network-policy.yaml lets only the proxies in it connect.
trustedProxies: [10.244.0.0/16]

forgerock:
  baseURL: https://am.example.com/am
  realm: consumers
  authIndexValue: stagedoor
  amAdminUsername: stagedoor-admin
  amAdminPassword: ${file:/run/secrets/stagedoor/am-admin-password}
  oauth:
    clientId: stagedoor
    clientSecret: ${file:/run/secrets/stagedoor/am-client-secret}
    redirectURI: https://www.example.com/callback

policy:
  useNPPI: false  # To turn it on, also set people.baseURL.

server:
  # Proxies learn that a pod is ending only after it has been told to, so it goes on serving meanwhile.
  drainSeconds: 15

metrics: {host: 0.0.0.0, port: 9464}
