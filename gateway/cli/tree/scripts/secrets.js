// ---- What the operator keeps in AM, outside the journey ----

// A property: script.stagedoor.NAME on a self-managed AM, or the ESV esv-stagedoor-NAME. Empty if unset.
function readProperty(name) {
  var prefixes = ["script.stagedoor.", "esv.stagedoor."];
  for (var i = 0; i < prefixes.length; i++) {
    try {
      var value = systemEnv.getProperty(prefixes[i] + name);
      if (!isMissing(value) && String(value) !== "") {
        return String(value);
      }
    } catch (error) {
      // Each kind of deployment refuses the other's prefix.
    }
  }
  return "";
}

// The bytes of the secret scripted.node.stagedoor.NAME, or else of the property. Empty if neither is set.
function readSecret(name) {
  var bytes = [];
  try {
    var stored = secrets.getGenericSecret("scripted.node.stagedoor." + name).getAsBytes();
    for (var i = 0; i < stored.length; i++) {
      bytes.push(stored[i] & 255); // Java's bytes are signed.
    }
  } catch (error) {
    // No secret store has it.
  }
  bytes = bytes.length ? bytes : utf8Bytes(readProperty(name));
  // Editors end a file with a line break, which is no part of the secret.
  while (bytes[bytes.length - 1] === 10 || bytes[bytes.length - 1] === 13) {
    bytes.pop();
  }
  return bytes;
}
