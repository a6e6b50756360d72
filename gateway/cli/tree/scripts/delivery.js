// ---- The delivery step: where the passcode goes ----
// The answer is not signed, and whoever has the password can give it. So it only chooses among the contacts
// in the user's profile: what is kept for the sender comes from the profile, never from the answer.
// Outcomes: accepted, refused, back, spent.

var MAX_CONTACT_LENGTH = 320;

function ownContact(channel, wanted) {
  if (channel !== "email") {
    return readProfile(SETTINGS.phoneAttributes).map(e164).filter(function (number) {
      return number === wanted;
    })[0];
  }
  var addresses = readProfile(SETTINGS.mailAttributes).map(cleaned).filter(function (address) {
    return isSameAddress(address, wanted);
  });
  return addresses[Math.max(0, addresses.indexOf(wanted))];
}

function main() {
  if (isSpent()) {
    return leave("spent");
  }
  if (isFirstRun()) {
    return ask(SETTINGS.prompt, { channel: "", contactId: "", contact: "" }, SETTINGS.backLabel);
  }
  if (tookBack()) {
    return leave("back");
  }
  var wish = parseObject(givenText()) || {};
  var isWellFormed = SETTINGS.channels.indexOf(wish.channel) >= 0 &&
    typeof wish.contact === "string" && wish.contact.length <= MAX_CONTACT_LENGTH;
  var contact = isWellFormed && ownContact(wish.channel, wish.contact);
  if (!contact) {
    logError(isWellFormed ? "the contact is not one of the user's own" : "no allowed channel and contact is named");
    return leave("refused");
  }
  writeState("stagedoorChannel", wish.channel);
  writeState("stagedoorContact", contact);
  if (wish.channel === "email") {
    writeState("emailAddress", contact); // The OTP Email Sender prefers this to the profile's first address.
  }
  leave("accepted");
}

main();
