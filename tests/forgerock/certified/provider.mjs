// npm's oidc-provider under AM's route names. Its one argument is JSON: {sandbox, caFile, certFile, keyFile}.
// It prints its port. A PUT to /settings registers the client anew; grants and tokens outlive that.
// /session gives the cookie of the latest session, with which a test can log out here as a browser would.
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { json } from "node:stream/consumers";
import Provider from "oidc-provider";

const REALM = "realms/root/realms/consumers";
const MOUNT = `/oauth2/${REALM}`;
const { sandbox, caFile, certFile, keyFile } = JSON.parse(process.argv[2]);
const generated = new Map();
let serve;
let latestSession;

function signingKey(name, algorithm) {
  const [type, options] = algorithm.startsWith("ES") ? ["ec", { namedCurve: "P-256" }] : ["rsa", { modulusLength: 2048 }];
  const kid = `${name}/${type}=`;
  if (!generated.has(kid)) generated.set(kid, generateKeyPairSync(type, options).privateKey.export({ format: "jwk" }));
  return { ...generated.get(kid), kid, use: "sig" };
}

// The one thing that is not the provider's own: the sandbox says whose SSO cookie this is.
async function vouchedFor(cookie = "") {
  const reply = await fetch(`${sandbox}/am/json/${REALM}/sessions?_action=getSessionInfo`, {
    method: "POST",
    headers: { cookie, "Accept-API-Version": "resource=4.0" },
  });
  return reply.ok ? (await reply.json()).username : null;
}

function build({ client, keys, rotates, roles }) {
  const provider = new Provider(`https://127.0.0.1:${server.address().port}${MOUNT}`, {
    clients: [{ grant_types: ["authorization_code", "refresh_token"], ...client }],
    jwks: { keys: keys.map((name) => signingKey(name, client.id_token_signed_response_alg)) },
    routes: {
      authorization: "/authorize",
      token: "/access_token",
      revocation: "/token/revoke",
      userinfo: "/userinfo",
      jwks: "/connect/jwk_uri",
      end_session: "/connect/endSession",
    },
    clientAuthMethods: ["client_secret_basic", "client_secret_post", "private_key_jwt", "tls_client_auth"],
    features: {
      devInteractions: { enabled: false },
      revocation: { enabled: true },
      backchannelLogout: { enabled: true },
      mTLS: {
        enabled: true,
        tlsClientAuth: true,
        certificateBoundAccessTokens: true,
        getCertificate: (ctx) => ctx.socket.getPeerX509Certificate(),
        certificateAuthorized: (ctx) => ctx.socket.authorized,
        certificateSubjectMatches: (ctx, _, expected) => ctx.socket.getPeerX509Certificate().subject === expected,
      },
    },
    claims: { openid: ["sub"], profile: ["roles"], email: ["email"], phone: ["phone_number"] },
    findAccount: (ctx, sub) => ({ accountId: sub, claims: () => ({ sub, roles }) }),
    // As in AM: no consent page, a refresh token without offline_access, and tokens that outlive the login.
    async loadExistingGrant({ oidc }) {
      const grant = new provider.Grant({ clientId: oidc.client.clientId, accountId: oidc.session.accountId });
      grant.addOIDCScope(oidc.params.scope);
      await grant.save();
      return grant;
    },
    issueRefreshToken: () => true,
    expiresWithSession: () => false,
    rotateRefreshToken: rotates,
    cookies: { long: { signed: false }, short: { signed: false } },
  });
  provider.use(async (ctx, next) => {
    const accountId = ctx.path === "/authorize" && (await vouchedFor(ctx.headers.cookie));
    if (accountId) {
      const session = new provider.Session();
      session.loginAccount({ accountId });
      await session.save(60);
      latestSession = ctx.req.headers.cookie = `_session=${session.jti}`;
    }
    await next();
  });
  provider.on("server_error", (ctx, error) => console.error(error));
  return provider.callback();
}

const [ca, cert, key] = [caFile, certFile, keyFile].map((path) => readFileSync(path));
const server = createServer({ ca, cert, key, requestCert: true, rejectUnauthorized: false }, async (request, response) => {
  if (request.url === "/settings") {
    serve = build(await json(request));
    return response.end();
  }
  if (request.url === "/session") return response.end(latestSession);
  request.originalUrl = request.url;
  request.url = request.url.replace(MOUNT, "");
  serve(request, response);
});
console.info = () => {}; // Its notices would go to standard output, which is for the port.
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
process.stdin.on("end", () => process.exit()).resume();
