// ---- The metadata step ----
// Keeps the interaction id and the channel in the shared state, for your own nodes and the audit log.
// The answer is not signed, so no decision about access may rest on it.
// Outcomes: kept, invalid.

var MAX_METADATA_LENGTH = 1024;

function isMetadata(value) {
  return typeof value === "string" && value.length <= MAX_METADATA_LENGTH;
}

function main() {
  if (isFirstRun()) {
    return ask(SETTINGS.prompt, { aii: "", channel: "" });
  }
  var metadata = parseObject(givenText());
  if (!metadata || !isMetadata(metadata.aii) || !isMetadata(metadata.channel)) {
    logError("the metadata is not a JSON object with the texts aii and channel");
    return leave("invalid");
  }
  writeState("aii", metadata.aii);
  writeState("channel", metadata.channel);
  leave("kept");
}

main();
