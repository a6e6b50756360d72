// The controls that views are built from.

import { h, safeUrl } from "./dom.js";
import { say } from "./words.js";

export const VERBATIM = { autocapitalize: "none", autocorrect: "off", spellcheck: "false" };

/** No input has a pattern or a length: the gateway alone judges what was typed. */
export function input(name, attributes) {
  return h("input", { id: name, name, type: "text", required: true, ...attributes });
}

export function field(label, control, ...beside) {
  const caption = h("label", { for: control.id }, label);
  return h("div", { class: "field" }, caption, h("div", { class: "control" }, control, beside));
}

/** A box whose text is hidden, with a button to show it and a warning of Caps Lock. */
export function secretField(label, secret) {
  const warning = h("p", { class: "caps", "aria-live": "polite" });
  // It stays when the box is left: a button that moved up under the pointer would miss its click.
  const check = (event) => {
    // A password manager's made-up events may lack the method.
    const text = event.getModifierState?.("CapsLock") ? say("capsLock") : "";
    if (text !== warning.textContent) warning.textContent = text;
  };
  for (const type of ["keydown", "keyup", "mousedown"]) secret.addEventListener(type, check);
  // Shown in a right-to-left page, `secret1!` would read `!secret1`.
  secret.dir = "ltr";
  const element = field(label, secret, revealer(secret));
  element.append(warning);
  return element;
}

export function form(label, submit, ...fields) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(Object.fromEntries(new FormData(event.target)));
  };
  return h("form", { method: "post", onsubmit }, fields, label && h("button", { class: "primary" }, label));
}

export function button(look, label, onclick) {
  return h("button", { type: "button", class: look, onclick }, label);
}

/** Text from elsewhere, whose direction may not be the page's. */
export function foreign(text) {
  return h("bdi", {}, text);
}

/** A masked address or number. Its stars and brackets would be reordered in a right-to-left sentence. */
export function leftToRight(text) {
  return h("bdi", { dir: "ltr" }, text);
}

function revealer(secret) {
  const toggle = button("reveal", "", () => show(secret.type === "password"));
  const show = (isShown) => {
    secret.type = isShown ? "text" : "password";
    toggle.textContent = say(isShown ? "hide" : "show");
    toggle.setAttribute("aria-label", say(isShown ? "hidePassword" : "showPassword"));
  };
  show(false);
  secret.classList.add("secret");
  // A browser keeps what was submitted from a text field, and suggests it to the next person.
  queueMicrotask(() => secret.form?.addEventListener("submit", () => show(false), { capture: true }));
  return toggle;
}

export function qrImage(url) {
  return Boolean(url?.startsWith("data:image/")) && h("img", { class: "qr", src: url, alt: say("qr.image") });
}

/** A link that leaves this page as it is, or nothing if the address is unsafe. */
export function opener(look, url, label) {
  const href = safeUrl(url);
  return href && h("a", { class: look, href, target: "_blank", rel: "noopener noreferrer" }, label);
}

export function waiting(...text) {
  return h("p", { class: "waiting" }, h("span", { class: "spinner" }), h("span", {}, text));
}
