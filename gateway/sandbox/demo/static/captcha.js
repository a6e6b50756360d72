// Takes the place of the page's captcha.js, since only the sandbox knows its site key and its tokens.

import { h } from "./dom.js";
import { Problem } from "./words.js";

const GOOD_TOKEN = "sandbox-good";

export const policyFor = () => "recaptcha";
export const invisibleCheck = () => async () => GOOD_TOKEN;

export function widgetCheck(_, box) {
  const tick = h("input", { type: "checkbox" });
  box.append(h("label", { class: "tick" }, tick, h("span", {}, "I am not a robot (the demo’s stand-in)")));
  return async () => {
    if (!tick.checked) throw new Problem("problem.checkFirst");
    return GOOD_TOKEN;
  };
}
