// ---- The passcode step ----
// As AM's OTP Collector Decision, with a Back button, a limit, and a lifetime in seconds.
// The node must name oneTimePassword and oneTimePasswordTimestamp among its inputs: AM drops a secret at the
// next step unless a later node asks for it by name.
// Outcomes: right, wrong, back, spent.

function isRight(given) {
  var expected = readState("oneTimePassword");
  var age = nowInSeconds() - Number(readState("oneTimePasswordTimestamp"));
  // The gateway starts its clock once the passcode is sent, which is a little after AM made it.
  var isFresh = age <= SETTINGS.ttlSeconds + SETTINGS.graceSeconds;
  return isSame(utf8Bytes(given.slice(0, expected.length + 1)), utf8Bytes(expected)) && expected !== "" && isFresh;
}

function main() {
  if (isSpent() || isLocked()) {
    return leave("spent");
  }
  if (isFirstRun()) {
    return ask(SETTINGS.prompt, null, SETTINGS.backLabel);
  }
  if (tookBack()) {
    return leave("back");
  }
  if (!isRight(givenSecret())) {
    countWrongGuess();
    return leave("wrong");
  }
  eraseSecret("oneTimePassword");
  leave("right");
}

main();
