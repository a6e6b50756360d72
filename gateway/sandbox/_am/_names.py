"""What things are called in the simulated AM."""

REALM = "consumers"
JSON_PATH = f"/json/realms/root/realms/{REALM}"
OAUTH_PATH = f"/oauth2/realms/root/realms/{REALM}"

MAIN_TREE = "signIn"
VERDICT_TREE = "gatewayVerdict"
DEFAULT_TREE = "ldapService"

ADMIN = "sandbox-admin"
CLIENT_ID = "sandbox-client"
REDIRECT_URI = "https://gateway.example.com/callback"
