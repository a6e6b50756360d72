// ---- A verdict step ----
// The gateway has checked a factor itself, and says so in an HS256 JWT. Only a token that is signed with the
// verdict key, fresh, and made for this user, this factor and this very step counts. A bare "true" never does.
// AM's own JWT validator is not used, since on several releases it checks no signature.
// Outcomes: true, false (a signed no), invalid; with a Back label, also back and spent.

var MIN_KEY_LENGTH = 32;
var MAX_TOKEN_LENGTH = 4096;
// The gateway's verdicts last a minute. The rest is room for clocks that differ.
var MAX_SECONDS_AHEAD = 900;
var NONCE = "stagedoorNonce";

// Stock allowlists have no secure random numbers, so the key makes the nonce unguessable. The space keeps this
// text from ever being the signed part of a token.
function newNonce(key) {
  var unique = ["nonce ", readState("username"), nowInSeconds(), Math.random(), Math.random(), wrongGuesses()];
  return toBase64url(hmacSha256(key, utf8Bytes(unique.join(" "))).slice(0, 18));
}

function decodePart(part) {
  return parseObject(utf8Text(fromBase64(part))) || {};
}

// Gives {verdict: true or false}, or {problem: text}. Nothing in the token is read until its signature is good.
function check(token, key, nonce) {
  var parts = token.length <= MAX_TOKEN_LENGTH && /^([\w-]+)\.([\w-]+)\.([\w-]*)$/.exec(token);
  if (!parts) {
    return { problem: "it is not a signed JWT; set forgerock.verdictKey in the gateway" };
  }
  var signature = toBase64url(hmacSha256(key, utf8Bytes(parts[1] + "." + parts[2])));
  if (!isSame(utf8Bytes(parts[3]), utf8Bytes(signature))) {
    return { problem: "its signature is wrong; AM's verdict key may differ from the gateway's" };
  }
  var header = decodePart(parts[1]);
  var claims = decodePart(parts[2]);
  var secondsLeft = typeof claims.exp === "number" ? claims.exp - nowInSeconds() : 0;
  var passes = {
    alg: header.alg === "HS256" && header.crit === undefined,
    nonce: nonce !== "" && claims.nonce === nonce,
    uid: claims.uid !== "" && claims.uid === readState("username"),
    factor: claims.factor === SETTINGS.factor,
    exp: secondsLeft > 0 && secondsLeft <= MAX_SECONDS_AHEAD,
    verdict: typeof claims.verdict === "boolean"
  };
  var failed = Object.keys(passes).filter(function (name) {
    return !passes[name];
  });
  return failed.length ? { problem: "it fails the check of " + failed.join(", ") } : { verdict: claims.verdict };
}

function askForVerdict(key) {
  var subject = { uid: readState("username"), nonce: newNonce(key) };
  if (SETTINGS.referenceAttribute) {
    subject.personReferenceId = readProfile([SETTINGS.referenceAttribute])[0] || "";
  }
  writeState(NONCE, subject.nonce);
  ask(SETTINGS.prompt, subject, SETTINGS.backLabel);
}

function refuse(problem) {
  logError("the " + SETTINGS.factor + " verdict is refused: " + problem);
  leave("invalid");
}

function main() {
  var key = readSecret("verdict.key");
  if (key.length < MIN_KEY_LENGTH) {
    return refuse("AM has no verdict key, or one shorter than " + MIN_KEY_LENGTH + " bytes");
  }
  if (isSpent()) {
    return leave(SETTINGS.backLabel ? "spent" : "invalid");
  }
  if (isFirstRun()) {
    return askForVerdict(key);
  }
  // Whatever the answer is, it uses the nonce up.
  var nonce = readState(NONCE);
  writeState(NONCE, "");
  if (SETTINGS.backLabel && tookBack()) {
    return leave("back");
  }
  var result = check(givenText(), key, nonce);
  if (result.problem) {
    return refuse(result.problem);
  }
  if (!result.verdict) {
    countWrongGuess();
  }
  leave(String(result.verdict));
}

main();
