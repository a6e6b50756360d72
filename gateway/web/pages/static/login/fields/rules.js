// AM's policies for a value, in words. AM alone decides whether a value meets them.

import { own } from "../config.js";
import { leftToRight } from "../controls.js";
import { h } from "../dom.js";
import { parts } from "../words.js";

const RANGES = { "0123456789": "0–9", abcdefghijklmnopqrstuvwxyz: "a–z", ABCDEFGHIJKLMNOPQRSTUVWXYZ: "A–Z" };
// Nobody needs to be told these before they have broken them.
const OBVIOUS = /^(REQUIRED|UNIQUE|VALID_|CANNOT_CONTAIN_CHARACTERS)/;

const plain = (key) => () => [parts(`rule.${key}`, {})];
const counted = (key, count, keyForOne = key) =>
  Number(count) > 0 && parts(`rule.${Number(count) === 1 ? keyForOne : key}`, { count: String(count) });
const bound = (key, count) => count != null && parts(`rule.${key}`, { count: String(count) });
const characters = (text) => h("code", {}, leftToRight(text));

/** The directory writes each set as "1:abc": how many it wants, then the characters. */
function characterSets(params) {
  const sets = [...(params["character-sets"] ?? []), ...(params["character-set-ranges"] ?? [])].map((set) => {
    const [count, ...rest] = String(set).split(":");
    return { count, text: own(RANGES, rest.join(":")) ?? rest.join(":") };
  });
  const sentence = (key, count, text) =>
    Number(count) > 0 && parts(key, { count: String(count), characters: characters(text) });
  return [
    ...sets.map(({ count, text }) => sentence("rule.fromSet", count, text)),
    sentence("rule.ofSets", params["min-character-sets"], sets.map(({ text }) => text).join("  ")),
  ];
}

const SENTENCES = {
  REQUIRED: plain("required"),
  UNIQUE: plain("unique"),
  MIN_LENGTH: ({ minLength }) => [counted("minLength", minLength)],
  MAX_LENGTH: ({ maxLength }) => [counted("maxLength", maxLength)],
  LENGTH_BASED: (params) => [
    counted("minLength", params["min-password-length"]),
    counted("maxLength", params["max-password-length"]),
  ],
  AT_LEAST_X_CAPITAL_LETTERS: ({ numCaps }) => [counted("capitals", numCaps, "capital")],
  AT_LEAST_X_NUMBERS: ({ numNums }) => [counted("digits", numNums, "digit")],
  CHARACTER_SET: characterSets,
  CANNOT_CONTAIN_CHARACTERS: ({ forbiddenChars: found }) => [
    found && parts("rule.without", { characters: characters([found].flat().join(" ")) }),
  ],
  CANNOT_CONTAIN_OTHERS: plain("notPersonal"),
  ATTRIBUTE_VALUE: plain("notPersonal"),
  DICTIONARY: plain("notCommon"),
  REPEATED_CHARACTERS: plain("notRepeated"),
  UNIQUE_CHARACTERS: plain("notRepeated"),
  IS_NEW: plain("notOld"),
  SIMILARITY_BASED: plain("notOld"),
  VALID_EMAIL_ADDRESS_FORMAT: plain("email"),
  VALID_PHONE_FORMAT: plain("phone"),
  VALID_DATE: plain("date"),
  VALID_NUMBER: plain("number"),
  VALID_USERNAME: plain("username"),
  MINIMUM_NUMBER_VALUE: ({ minimum }) => [bound("minimum", minimum)],
  MAXIMUM_NUMBER_VALUE: ({ maximum }) => [bound("maximum", maximum)],
};

function sentences({ code, params }) {
  return (own(SENTENCES, code)?.(params ?? {}) ?? []).filter(Boolean);
}

/** The rules that the last value broke, then a new password's others. The list describes `control`. */
export function ruleList({ type, rules = [], errors = [] }, control) {
  const broken = errors.flatMap((error) => (sentences(error).length ? sentences(error) : plain("other")()));
  const isWorthSaying = ({ code }) => !OBVIOUS.test(code) && !errors.some((error) => error.code === code);
  const others = type === "newPassword" ? rules.filter(isWorthSaying).flatMap(sentences) : [];
  const items = [...broken.map((text) => h("li", { class: "broken" }, text)), ...others.map((text) => h("li", {}, text))];
  const distinct = items.filter((item, at) => items.findIndex((other) => other.textContent === item.textContent) === at);
  if (!distinct.length) return null;
  control.setAttribute("aria-describedby", `${control.id}-rules`);
  if (broken.length) control.setAttribute("aria-invalid", "true");
  return h("ul", { id: `${control.id}-rules`, class: "rules" }, distinct);
}
