// ---- AM's two script engines behind one set of functions ----
// ES5 only, and nothing from Java beyond AM's stock allowlists. Whatever AM hands over passes through String(),
// since a Java string is never === a JavaScript one.

var IS_NEXT_GENERATION = typeof callbacksBuilder !== "undefined";
var BACK_INDEX = 1;

function isMissing(value) {
  return value === null || value === undefined;
}

function nowInSeconds() {
  return new Date().getTime() / 1000;
}

function logError(message) {
  logger.error("Stagedoor: " + message);
}

// The JSON object in a text, or null.
function parseObject(text) {
  try {
    var value = JSON.parse(text);
    return typeof value === "object" && !Array.isArray(value) ? value : null;
  } catch (error) {
    return null;
  }
}

// A value of the journey's state as text, which is empty if there is none.
function readState(name) {
  var value = nodeState.get(name);
  if (!IS_NEXT_GENERATION && !isMissing(value)) {
    try {
      value = value.asString();
    } catch (error) {
      value = value.asLong(); // The passcode's timestamp is a number.
    }
  }
  return isMissing(value) ? "" : String(value);
}

// After a legacy script, AM copies sharedState and transientState over the journey's state. A change made
// through nodeState alone would be undone, so each is made in whichever of the two this AM offers.
function writeState(name, value) {
  if (nodeState.putShared) {
    nodeState.putShared(name, String(value));
  }
  if (typeof sharedState !== "undefined") {
    sharedState.put(name, String(value));
  }
}

function eraseSecret(name) {
  if (nodeState.putTransient) {
    nodeState.putTransient(name, "");
  }
  if (typeof transientState !== "undefined") {
    transientState.put(name, "");
  }
}

// The values of these attributes in the user's profile. Where ids are UUIDs, a user is found only by _id.
function readProfile(attributes) {
  var id = readState("_id") || readState("username");
  var identity = IS_NEXT_GENERATION ? idRepository.getIdentity(id) : null;
  var found = [];
  attributes.forEach(function (name) {
    var values = IS_NEXT_GENERATION ? identity.getAttributeValues(name) : idRepository.getAttribute(id, name);
    var list = isMissing(values) ? [] : values.toArray ? values.toArray() : values;
    for (var i = 0; i < list.length; i++) {
      found.push(String(list[i]));
    }
  });
  return found;
}

function isFirstRun() {
  return callbacks.isEmpty();
}

// Asks for a text, or for a secret where there is no data to show. With a label, Back stands beside it.
function ask(prompt, data, backLabel) {
  var buttons = [SETTINGS.nextLabel, backLabel];
  if (IS_NEXT_GENERATION) {
    if (data) {
      callbacksBuilder.textInputCallback(prompt, JSON.stringify(data));
    } else {
      callbacksBuilder.passwordCallback(prompt, false);
    }
    if (backLabel) {
      callbacksBuilder.confirmationCallback(0, buttons, 0);
    }
    return;
  }
  var fr = JavaImporter(
    org.forgerock.openam.auth.node.api.Action,
    javax.security.auth.callback.ConfirmationCallback,
    javax.security.auth.callback.PasswordCallback,
    javax.security.auth.callback.TextInputCallback
  );
  var input = data ? new fr.TextInputCallback(prompt, JSON.stringify(data)) : new fr.PasswordCallback(prompt, false);
  var back = backLabel ? new fr.ConfirmationCallback(0, buttons, 0) : null;
  action = (back ? fr.Action.send(input, back) : fr.Action.send(input)).build();
}

function givenText() {
  var text = IS_NEXT_GENERATION ? callbacks.getTextInputCallbacks().get(0) : callbacks.get(0).getText();
  return isMissing(text) ? "" : String(text);
}

function givenSecret() {
  if (IS_NEXT_GENERATION) {
    return String(callbacks.getPasswordCallbacks().get(0));
  }
  var characters = callbacks.get(0).getPassword();
  return isMissing(characters) ? "" : String(new java.lang.String(characters));
}

function tookBack() {
  var index = IS_NEXT_GENERATION ? callbacks.getConfirmationCallbacks().get(0) : callbacks.get(1).getSelectedIndex();
  return Number(index) === BACK_INDEX;
}

function leave(name) {
  if (IS_NEXT_GENERATION) {
    action.goTo(name);
  } else {
    outcome = name;
  }
}

// A factor's wrong guesses in this journey. A Retry Limit Decision forgets its count when it rejects, so it
// cannot close one factor for good while the others stay open.
function wrongGuesses() {
  return Number(readState("stagedoorWrong-" + SETTINGS.factor));
}

function countWrongGuess() {
  writeState("stagedoorWrong-" + SETTINGS.factor, wrongGuesses() + 1);
}

function isSpent() {
  return !(wrongGuesses() < SETTINGS.maxAttempts);
}

// A step that was opened before the account was locked must judge no more guesses. Otherwise a guesser could
// still find the answer and save a device, and use either once the help desk has unlocked the account.
function isLocked() {
  return /^inactive$/i.test(readProfile(["inetUserStatus"])[0]);
}
