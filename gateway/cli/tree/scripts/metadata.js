// ---- The metadata step ----
// Keeps the interaction id and the channel in the shared state, for your own nodes and the audit log.
// The answer is not signed, so no decision about access may rest on it, not even a refusal.
// Outcome: done.

var MAX_METADATA_LENGTH = 1024;

function main() {
  if (isFirstRun()) {
    return ask(SETTINGS.prompt, { aii: "", channel: "" });
  }
  var metadata = parseObject(givenText()) || {};
  ["aii", "channel"].forEach(function (name) {
    if (typeof metadata[name] === "string" && metadata[name].length <= MAX_METADATA_LENGTH) {
      writeState(name, metadata[name]);
    }
  });
  leave("done");
}

main();
