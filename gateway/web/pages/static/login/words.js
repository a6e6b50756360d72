// What the page says of each failure, by its usual code.

const FAILURES = {
  icr: "That username or password isn’t right. Check both and try again.",
  slk: "Your account is locked for a short while, after too many attempts.",
  hlk: "Your account is locked. Contact us to unlock it.",
  nhu: "We couldn’t confirm that you’re not a robot. Please try again.",
  ist: "We couldn’t verify this app. Please try again.",
  iop: "That code isn’t right. Check it and try again.",
  eop: "That code has expired. Ask for a new one.",
  mop: "That was too many wrong codes.",
  mro: "We can’t send you any more codes.",
  odf: "We couldn’t send your code.",
  ian: "That answer isn’t right.",
  inp: "Those details don’t match our records.",
  adn: "The sign-in was not approved. If you didn’t deny it yourself, contact us.",
  aex: "The request wasn’t approved in time.",
  aun: "We can’t reach your device right now.",
  exp: "Your sign-in timed out. Please start again.",
  wst: "That option is no longer available.",
  bsy: "We’re still working on your last step. Try again in a moment.",
  irq: "Something you entered isn’t valid. Check it and try again.",
  icl: "You can’t sign in from this address.",
  tmr: "There have been too many attempts.",
  exc: "We can’t sign you in right now. Please try again in a few minutes.",
};

// These need no more said when they end the sign-in.
const ENDINGS = new Set(["icr", "slk", "hlk", "nhu", "ist", "adn", "exp", "irq", "icl", "tmr", "exc"]);

export const FIELDS = {
  userId: "Enter your username.",
  password: "Enter your password.",
  passcode: "Enter the code that we sent you.",
  kbaAnswer: "Enter your answer.",
  "nppi.accountIdentifier": "Enter 9 digits for a Social Security number, or 10 for an account number.",
  "nppi.lastName": "Enter your last name.",
  "nppi.birthDate": "Enter a real date of birth, with four digits for the year.",
};

export const EXPIRED = FAILURES.exp;
export const OFFLINE = "We couldn’t reach the sign-in service. Check your connection and try again.";
export const NO_RECAPTCHA = "The security check couldn’t load. Turn off any content blocker and try again.";

/** `renamed` and `reworded` are the operator's changes under `failures`. */
export function explain(reply, { renamed, reworded }) {
  const reason = reply.failureReasons[0];
  const code = Object.hasOwn(renamed, reason.code) ? renamed[reason.code] : reason.code;
  if (reworded.includes(reason.description) || !Object.hasOwn(FAILURES, code)) return reason.description;
  if (Object.hasOwn(FIELDS, reason.field)) return FIELDS[reason.field];
  const hasEnded = reply.stage === "credentials" && !ENDINGS.has(code);
  return FAILURES[code] + (hasEnded ? " For your security, please sign in again." : "");
}
