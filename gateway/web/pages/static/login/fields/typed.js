// Fields that are typed into.

import { VERBATIM, field as labelled, foreign, input, secretField } from "../controls.js";
import { h } from "../dom.js";
import { say } from "../words.js";
import { ruleList } from "./rules.js";

// By the directory's usual attribute names.
const HINTS = new Map([
  ["mail", { autocomplete: "email", inputmode: "email", dir: "ltr", ...VERBATIM }],
  ["givenName", { autocomplete: "given-name" }],
  ["sn", { autocomplete: "family-name" }],
  ["telephoneNumber", { autocomplete: "tel", inputmode: "tel", dir: "ltr" }],
]);

function box(field, id, attributes, { isSecret = false, read = (typed) => typed } = {}) {
  const required = field.required ?? field.type !== "text";
  const control = input(`form.${field.name}`, { id, required, value: field.value?.toString(), ...attributes });
  const label = [foreign(field.label), field.required === false && [" ", h("small", {}, say("form.optional"))]];
  const content = (isSecret ? secretField : labelled)(label, control);
  content.append(ruleList(field, control) ?? "");
  return { control, content, read: () => read(control.value) };
}

export function text(field, { id, page, draft }) {
  const read = (typed) => (field.name === "mail" ? (page.mail = typed) : typed);
  return box(field, id, { ...(HINTS.get(field.name) ?? { autocomplete: "off" }), "data-draft": draft }, { read });
}

export function username(field, { id, kind, page, offersPasskeys, draft }) {
  const value = field.value || (kind === "credentials" && page.userId) || undefined;
  const autocomplete = offersPasskeys ? "username webauthn" : "username";
  const attributes = { autocomplete, dir: "auto", "data-draft": draft, ...VERBATIM };
  return box({ ...field, value }, id, attributes, { read: (typed) => (page.userId = typed) });
}

/** Tells a password manager whose password this is, and is never sent. After a mailed link only the user may know. */
export function owner(page, isForNewPassword) {
  const attributes = { required: false, autocomplete: "username", dir: "auto", ...VERBATIM };
  if (page.userId) return input("owner", { ...attributes, hidden: true, value: page.userId });
  const label = [say("form.owner"), " ", h("small", {}, say("form.optional"))];
  return isForNewPassword && labelled(label, input("owner", { ...attributes, value: page.mail }));
}

export function password(field, { id, kind }) {
  // Elsewhere it may be a PIN or an answer, which a password manager must not fill in.
  const autocomplete = ["credentials", "passwordChange"].includes(kind) ? "current-password" : "off";
  return box(field, id, { autocomplete, ...VERBATIM }, { isSecret: true });
}

/** The gateway takes it once, so only the page can catch a slip of the finger. */
export function newPassword(field, { id }) {
  const attributes = { autocomplete: "new-password", ...VERBATIM };
  const first = box(field, id, attributes, { isSecret: true });
  const repeated = { ...field, label: say("form.repeat"), rules: [], errors: [] };
  const again = box(repeated, `${id}-again`, attributes, { isSecret: true });
  const compare = () => again.control.setCustomValidity(first.control.value === again.control.value ? "" : say("form.mismatch"));
  for (const { control } of [first, again]) for (const type of ["input", "change"]) control.addEventListener(type, compare);
  return { content: [first.content, again.content], read: first.read };
}

/** Unicode keeps each script's digits together, from 0 to 9. */
function digitValue(digit) {
  let before = 0;
  while (/\p{Nd}/u.test(String.fromCodePoint(digit.codePointAt(0) - before - 1))) before++;
  return before % 10;
}

/** JSON needs a number. Text that is none goes as it was typed, for the gateway to judge. */
function asNumber(typed) {
  const plain = typed.replace(/\p{Nd}/gu, digitValue).replace(/[\s\p{Cf}]/gu, "").replace("\u2212", "-").replace("\u066b", ".");
  if (!plain) return undefined;
  // A comma before three digits may part thousands or decimals, so it is not guessed at.
  const isNumber = /^[-+]?(\d+|\d*\.\d+|\d*,(\d{1,2}|\d{4,}))$/.test(plain);
  return isNumber ? Number(plain.replace(",", ".")) : typed;
}

export function number(field, { id, draft }) {
  // type="number" would refuse other scripts' digits.
  return box(field, id, { inputmode: "decimal", autocomplete: "off", dir: "ltr", "data-draft": draft }, { read: asNumber });
}
