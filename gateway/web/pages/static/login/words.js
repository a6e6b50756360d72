// The page's words. The texts themselves are in ../../words, one file for each language.

import { config, own } from "./config.js";

// These need no more said when they end the sign-in.
const ENDINGS = new Set(["icr", "slk", "hlk", "nhu", "ist", "adn", "exp", "irq", "icl", "tmr", "exc"]);

/** The browser's own variety of the page's language, such as en-GB, for dates and lists. */
export const locale = (() => {
  const { lang } = document.documentElement;
  const wanted = navigator.languages.find((tag) => tag.toLowerCase().split("-")[0] === lang.split("-")[0]) ?? lang;
  try {
    return Intl.getCanonicalLocales(wanted)[0];
  } catch {
    return undefined;
  }
})();

/** A text as a list of children, with a value, which may be an element, in place of each {name}. */
export function parts(key, values) {
  return config.words[key].split(/\{(\w+)\}/).map((part, index) => (index % 2 ? values[part] : part));
}

export function say(key, values = {}) {
  return parts(key, values).join("");
}

export function factorNames(factors) {
  const names = factors.map((factor) => own(config.words, `factor.${factor}`) ?? say("factor.other"));
  return new Intl.ListFormat(locale, { type: "disjunction" }).format([...new Set(names)]);
}

/** A failure's usual code. `renamed` and `reworded` are the operator's changes under `failures`. */
export function codeOf(reason) {
  const renamed = own(config.renamed, reason.code);
  return renamed === undefined ? reason.code : renamed;
}

/** A failure in words. `instead` has the keys of texts that suit this move better, by the failure's usual code. */
export function explain(reply, instead = {}) {
  const reason = reply.failureReasons[0];
  const code = codeOf(reason);
  const text = own(config.words, `failure.${code}`);
  if (config.reworded.includes(reason.description) || !text) return reason.description;
  if (reason.endedByJourney || own(instead, code)) return say(own(instead, code) ?? "problem.ended");
  const hasEnded = reply.stage === "credentials" && !ENDINGS.has(code);
  return own(config.words, `invalid.${reason.field}`) ?? (hasEnded ? `${text} ${say("problem.startAgain")}` : text);
}

/** Something that stops a move before it is sent. Its message is for the user. */
export class Problem extends Error {
  constructor(key) {
    super(say(key));
  }
}
