"""A small valid configuration, for tests of reading it."""

KEY = "9f27c1e04b8d63a5f0e29d7b14c8a6035e71b9d2c4f8a0367d5e1b29c8f4a703"
OTHER_KEY = "b41e7d09a3c65f28e0d7491b6a2c8f35d0e94b71c3a8265f9e0d4b7a1c638f52"

SMALL = f"""\
secretKeys: [{KEY}]
policy:
  useNPPI: false
forgerock:
  baseURL: https://am.example.org/am
  realm: customers
  authIndexValue: SignIn
  amAdminUsername: reader
  amAdminPassword: Tr4ck-Marker-9
  verdictKey: {OTHER_KEY}
  oauth:
    clientId: stagedoor
    clientSecret: Cl1ent-Marker-7
    redirectURI: https://signin.example.org/callback
"""


def with_password(written):
    return SMALL.replace("Tr4ck-Marker-9", written)


def with_policy(line):
    return SMALL.replace("policy:\n", f"policy:\n  {line}\n")
