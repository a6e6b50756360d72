# yaml-language-server: $schema=stagedoor.schema.json
# The least that Stagedoor needs. full.yaml shows every key.

secretKeys:
  - ${env:STAGEDOOR_SECRET}  # make one with: openssl rand -hex 32

forgerock:
  baseURL: https://am.example.org/am
  realm: customers
  authIndexValue: SignIn
  amAdminUsername: gateway-reader
  amAdminPassword: ${env:AM_ADMIN_PASSWORD}
  oauth:
    clientId: stagedoor
    clientSecret: ${env:AM_CLIENT_SECRET}
    redirectURI: https://signin.example.org/callback

policy:
  useNPPI: false  # true needs the people section
