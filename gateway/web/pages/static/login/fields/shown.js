// Fields that only show something. A key or a code here is a secret, and is kept nowhere but on the screen.

import { button, opener, qrImage } from "../controls.js";
import { h, icon } from "../dom.js";
import { prose } from "../markup.js";
import { say } from "../words.js";

export function message(field) {
  const [text, level] = [prose(field.text), field.level];
  if (level !== "error" && level !== "warning") return { content: text };
  const [look, role] = level === "error" ? ["problem", "alert"] : ["info", null];
  return { content: h("div", { class: `message ${look}`, role }, icon("alert"), text) };
}

function copier(label, text, shownIn) {
  const outcome = h("p", { class: "copied", "aria-live": "polite" });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      outcome.textContent = say("copy.done");
    } catch {
      getSelection().selectAllChildren(shownIn);
      outcome.textContent = say("copy.byHand");
    }
  };
  return [button("secondary", label, copy), outcome];
}

export function qrCode({ uri, image }) {
  // A push registration has no key to type.
  const key = /^(?:otpauth|mfauth):.*[?&]secret=([A-Za-z2-7]+)/.exec(uri)?.[1];
  const shown = key && h("p", { class: "key", dir: "ltr", translate: "no" }, key.match(/.{1,4}/g).join(" "));
  return {
    content: h(
      "div",
      { class: "field" },
      qrImage(image),
      key && [h("p", { class: "caption" }, say("qr.key")), shown, copier(say("qr.copy"), key, shown)],
      /^(otpauth|pushauth|mfauth):/.test(uri) && opener("secondary", uri, say("qr.openApp")),
    ),
  };
}

export function recoveryCodes({ codes }) {
  const list = h("ul", { class: "codes", dir: "ltr", translate: "no" }, codes.map((code) => h("li", {}, code)));
  const text = codes.join("\n");
  // A data: URL would put the codes in the browser's list of downloads.
  const download = () => {
    const href = URL.createObjectURL(new Blob([`${text}\n`], { type: "text/plain" }));
    h("a", { href, download: "recovery-codes.txt" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  const tools = [copier(say("codes.copy"), text, list), button("secondary", say("codes.download"), download)];
  return { content: h("div", { class: "field" }, h("p", {}, say("codes.lead")), list, tools) };
}
