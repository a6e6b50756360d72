// The problem or the notice above a view. There is one at a time.

import { root } from "./config.js";
import { countdown, h, icon } from "./dom.js";
import { parts, say } from "./words.js";

// `alerts` and `status` stay in the document, because screen readers announce only changes to a region that they know.
export const alerts = h("div", { id: "alerts", role: "alert" });
const notices = h("div");
/** Unlike a notice, a warning stays through other messages. */
export const warnings = h("div");
export const status = h("div", { role: "status" }, warnings, notices);

let whileShown = new AbortController();

export function clearMessages() {
  whileShown.abort();
  whileShown = new AbortController();
  alerts.replaceChildren();
  notices.replaceChildren();
  for (const input of root.querySelectorAll(`[aria-errormessage=${alerts.id}]`)) {
    for (const name of ["aria-invalid", "aria-errormessage"]) input.removeAttribute(name);
    input.setAttribute("aria-describedby", input.getAttribute("aria-describedby").replace(alerts.id, "").trim());
  }
}

/** `look` is "done" or "info". */
export function notify(text, look = "done") {
  clearMessages();
  notices.append(h("p", { class: `message ${look === "done" ? "notice" : look}` }, icon(look), h("span", {}, text)));
}

/** Returns a signal that aborts once the complaint is gone. */
export function complain(text, { field = "", secondsRemaining = 0, requestId = "" } = {}) {
  clearMessages();
  const words = h("span", {}, text);
  if (secondsRemaining) {
    const time = countdown(Date.now() + secondsRemaining * 1000, whileShown.signal, () => notify(say("problem.waitOver")));
    words.append(h("span", { class: "more" }, " ", parts("problem.wait", { time })));
  }
  if (requestId) {
    words.append(h("small", { class: "more" }, " ", parts("problem.reference", { id: h("code", {}, requestId) })));
  }
  alerts.append(h("p", { class: "message problem" }, icon("alert"), words));
  const faulty = [...root.querySelectorAll("input, select")].filter(({ name }) => field && `${name}.`.startsWith(`${field}.`));
  for (const input of faulty) {
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-errormessage", alerts.id);
    input.setAttribute("aria-describedby", `${alerts.id} ${input.getAttribute("aria-describedby") ?? ""}`.trim());
  }
  faulty[0]?.focus();
  return whileShown.signal;
}
