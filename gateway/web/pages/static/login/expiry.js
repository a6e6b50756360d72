// The end of a sign-in's time, and the warning before it.

import { countdown, h, icon } from "./dom.js";
import { warnings } from "./messages.js";
import { parts } from "./words.js";

const WARNING_SECONDS = 60;

let whileWatched = new AbortController();

export function stopWatching() {
  whileWatched.abort();
  warnings.replaceChildren();
}

/** There is a warning only once `hasSomethingToLose` says so. */
export function watch(seconds, hasSomethingToLose, onEnd) {
  stopWatching();
  const { signal } = (whileWatched = new AbortController());
  // With no time at all, a first step would start again without pause.
  const endsAt = Date.now() + Math.max(seconds, 1) * 1000;
  const warnsAt = endsAt - WARNING_SECONDS * 1000;
  let timer;
  const check = () => {
    clearTimeout(timer);
    if (Date.now() >= endsAt) {
      // A forgotten tab would otherwise start one sign-in after another.
      if (document.hidden) return;
      stopWatching();
      return onEnd();
    }
    if (Date.now() >= warnsAt && !warnings.hasChildNodes() && hasSomethingToLose()) {
      const text = parts("expiry.soon", { time: countdown(endsAt, signal) });
      warnings.append(h("p", { class: "message info" }, icon("alert"), h("span", {}, text)));
    }
    timer = setTimeout(check, (Date.now() < warnsAt ? warnsAt : endsAt) - Date.now());
  };
  timer = setTimeout(check);
  // Timers stand still while a device sleeps.
  for (const type of ["input", "visibilitychange"]) document.addEventListener(type, check);
  signal.addEventListener("abort", () => {
    clearTimeout(timer);
    for (const type of ["input", "visibilitychange"]) document.removeEventListener(type, check);
  });
}
