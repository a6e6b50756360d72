// Signs in with ForgeRock's own SDK, and prints what it got. Arguments: the sandbox's URL, the gateway's AM settings.
const [sandboxUrl, settings] = [process.argv[2], JSON.parse(process.argv[3])];

function storage() {
  const items = new Map();
  return {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => items.set(key, String(value)),
    removeItem: (key) => items.delete(key),
  };
}

const cookies = new Map();
const plainFetch = fetch;
Object.assign(globalThis, { window: globalThis, localStorage: storage(), sessionStorage: storage() });
globalThis.fetch = async (url, init = {}) => {
  const headers = new Headers(init.headers);
  headers.set("Cookie", [...cookies].map((pair) => pair.join("=")).join("; "));
  const reply = await plainFetch(url, { ...init, headers });
  for (const line of reply.headers.getSetCookie()) cookies.set(...line.split(";")[0].split("="));
  return reply;
};

const { Config, FRAuth, OAuth2Client, PKCE, SessionManager, TokenStorage } = await import("@forgerock/javascript-sdk");

// The SDK is a public client, and the sandbox's is a confidential one.
function addClientSecret(request, action, next) {
  if (action.type === "EXCHANGE_TOKEN") {
    request.init.headers.set("Authorization", `Basic ${btoa(`${settings.oauth.clientId}:${settings.oauth.clientSecret}`)}`);
  }
  next();
}

Config.set({
  serverConfig: { baseUrl: `${settings.baseURL}/`, timeout: 60_000 },
  realmPath: settings.realm,
  tree: settings.authIndexValue,
  clientId: settings.oauth.clientId,
  redirectUri: settings.oauth.redirectURI,
  scope: "openid profile",
  middleware: [addClientSecret],
});

const getJson = async (url) => (await fetch(url)).json();
const texts = {
  authMetadata: { aii: "1", channel: "web" },
  otpDelivery: { channel: "email", contactId: "1", contact: "otp@example.com" },
};

async function walk() {
  const password = "sandbox";
  const passcode = async () => (await getJson(`${sandboxUrl}/sandbox/inbox`)).at(-1).passcode;
  const fillIn = {
    NameCallback: (it) => it.setName("otp"),
    PasswordCallback: async (it) => it.setPassword(it.getPrompt() === "Password" ? password : await passcode()),
    ValidatedCreateUsernameCallback: (it) => it.setName("otp"),
    ValidatedCreatePasswordCallback: (it) => it.setPassword(password),
    TextInputCallback: (it) => it.setInput(JSON.stringify(texts[it.getPrompt()])),
    TextOutputCallback: () => {},
    HiddenValueCallback: (it) => it.setInputValue("{}"),
    DeviceProfileCallback: (it) => it.setProfile({ identifier: "node", metadata: {} }),
    ChoiceCallback: (it) => it.setChoiceValue(it.getChoices().includes("OTP") ? "OTP" : "NO"),
    ConfirmationCallback: (it) => it.setOptionValue("Next"),
  };
  let step = await FRAuth.next();
  while (step.type === "Step") {
    for (const callback of step.callbacks) await fillIn[callback.getType()](callback);
    step = await FRAuth.next(step);
  }
  return step;
}

const outcome = await walk();
const { cookieName } = await getJson(`${settings.baseURL}/json/serverinfo/*`);

// In a browser the SDK opens this URL in an iframe.
const verifier = PKCE.createVerifier();
const authorizeUrl = await OAuth2Client.createAuthorizeUrl({ responseType: "code", state: PKCE.createState(), verifier });
const consent = new URLSearchParams({ decision: "allow", csrf: cookies.get(cookieName) });
const redirect = await fetch(authorizeUrl, { method: "POST", body: consent, redirect: "manual" });
const authorizationCode = new URL(redirect.headers.get("location")).searchParams.get("code");
await TokenStorage.set(await OAuth2Client.getOAuth2Tokens({ authorizationCode, verifier }));

console.log(
  JSON.stringify({
    outcome: outcome.type,
    tokenId: outcome.getSessionToken(),
    cookie: cookies.get(cookieName),
    userinfo: await OAuth2Client.getUserInfo(),
    logout: (await SessionManager.logout()).status,
  }),
);
process.exit(); // the SDK leaves its timeouts running
