// The language switch. The gateway words each page, by `lang` in the address or else by this cookie.

import { query, withParameter } from "./visit.js";

const YEAR_SECONDS = 365 * 86400;

export const language = document.documentElement.lang;

function setCookie(tag, lifetime = "") {
  const secure = location.protocol === "https:" ? "; Secure" : "";
  document.cookie = `stagedoor_language=${tag}; Path=/; SameSite=Lax${secure}${lifetime}`;
}

/** A provider or a mailed link brings the browser back without the address's language. */
export function keepLanguage() {
  if (["lang", "ui_locales", "locale"].some((name) => query().has(name))) setCookie(language);
}

export function offerSwitch(beforeLeaving) {
  for (const link of document.querySelectorAll(".languages a")) {
    try {
      // The gateway has no name for a language that the operator added without one.
      if (link.textContent === link.lang) link.textContent = new Intl.DisplayNames(link.lang, { type: "language" }).of(link.lang);
    } catch {
      // Its tag will do.
    }
    link.addEventListener("click", (event) => {
      event.preventDefault();
      if (link.lang === language) return;
      setCookie(link.lang, `; Max-Age=${YEAR_SECONDS}`);
      beforeLeaving();
      // The address may have changed since the link was written.
      location.replace(withParameter("lang", link.lang));
    });
  }
}
