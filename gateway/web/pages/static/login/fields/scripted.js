// Fields whose value comes from someone else's script.

import { invisibleCheck, policyFor, widgetCheck } from "../captcha.js";
import { config } from "../config.js";
import { h } from "../dom.js";
import { Problem } from "../words.js";

export function captcha(field) {
  const box = h("div", { class: "captcha" });
  if (!config.allowed.includes(policyFor(field.provider))) {
    return { read: () => Promise.reject(new Problem("problem.noCheck")) };
  }
  // AM's Enterprise callback does not say what kind its key is, and a score's key has no box to tick.
  const isUnseen = field.provider === "recaptchaEnterprise" || (field.isInvisible && field.provider !== "hcaptcha");
  return isUnseen ? { read: invisibleCheck(field) } : { content: box, read: widgetCheck(field, box) };
}

let failedLoads = 0;

/** The address is relative to the page's one script. A browser never asks again for an address that has failed. */
function loadRelay() {
  return import(`./relay.js${failedLoads ? `?try=${failedLoads}` : ""}`).catch((error) => {
    failedLoads++;
    throw error;
  });
}

/** The operator's `page.relay.script` answers it. */
export function relay(field, { page }) {
  const container = h("div");
  const { signal } = page;
  const ask = async () => {
    const values = await (await loadRelay()).relay(field, { container, signal });
    if (Array.isArray(values) && values.length === field.inputs.length) return values;
    throw new TypeError(`relay() must return a list of ${field.inputs.length} for ${field.callback}`);
  };
  // It starts at once, since a collector takes time and a widget must be seen.
  let answer = ask();
  answer.catch(() => {});
  const read = async () => {
    try {
      return await (answer ??= ask());
    } catch (error) {
      answer = null;
      console.error(error);
      throw new Problem("problem.noCheck");
    }
  };
  return { content: container, read };
}
