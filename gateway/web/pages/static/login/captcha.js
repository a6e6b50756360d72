// reCAPTCHA and hCaptcha. Their addresses are fixed here, so that no reply can name a script to run.

import { config, own } from "./config.js";
import { h } from "./dom.js";
import { Problem } from "./words.js";

const WAIT_SECONDS = 15;
const google = (file, api) => ({ policy: "recaptcha", url: `https://www.google.com/recaptcha/${file}`, api });
const PROVIDERS = {
  recaptcha: google("api.js", () => globalThis.grecaptcha),
  recaptchaEnterprise: google("enterprise.js", () => globalThis.grecaptcha.enterprise),
  hcaptcha: { policy: "hcaptcha", url: "https://js.hcaptcha.com/1/api.js", api: () => globalThis.hcaptcha },
};

const loading = new Map();
const providerOf = (name) => own(PROVIDERS, name) ?? PROVIDERS.recaptcha;

/** The name under which the page's Content Security Policy allows the provider. */
export const policyFor = (provider) => providerOf(provider).policy;

/** `render` is a site key for a check that is never seen, or "explicit" for a widget. */
function load(provider, render) {
  const { url, api, policy } = providerOf(provider);
  const src = `${url}?render=${encodeURIComponent(render)}`;
  if (!loading.has(src)) {
    const loaded = new Promise((resolve, reject) => {
      const script = { src, onerror: reject, onload: () => api().ready(() => resolve(api())) };
      if (policy === "hcaptcha") {
        // It has no `ready`, and calls a global function instead.
        globalThis.stagedoorCaptchaReady = () => resolve(api());
        Object.assign(script, { src: `${src}&onload=stagedoorCaptchaReady&recaptchacompat=off`, onload: null });
      }
      document.head.append(h("script", script));
    });
    loading.set(src, loaded);
    loaded.catch(() => loading.delete(src));
  }
  return loading.get(src);
}

async function inTime(work) {
  try {
    return await Promise.race([work, new Promise((_, reject) => setTimeout(reject, WAIT_SECONDS * 1000))]);
  } catch {
    throw new Problem("problem.noCheck");
  }
}

/** A function that gives a new token each time. The check scores what it has seen of a visitor, so it starts now. */
export function invisibleCheck({ provider, siteKey, action = "login" }) {
  load(provider, siteKey);
  return () => inTime(load(provider, siteKey).then((api) => api.execute(siteKey, { action })));
}

/** Draws the widget in `box`, and returns a function that gives its token. */
export function widgetCheck({ provider, siteKey }, box) {
  let drawn = null;
  const draw = async () => {
    const api = await load(provider, "explicit");
    const usual = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const theme = config.theme === "auto" ? usual : config.theme;
    // The usual widget is 304 pixels wide.
    const size = box.clientWidth < 304 ? "compact" : "normal";
    drawn ??= { api, id: api.render(box, { sitekey: siteKey, theme, size, hl: document.documentElement.lang }) };
  };
  draw().catch(() => {});
  return async () => {
    if (!drawn) await inTime(draw());
    const token = drawn.api.getResponse(drawn.id);
    if (!token) throw new Problem("problem.checkFirst");
    return token;
  };
}
