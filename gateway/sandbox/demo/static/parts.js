// What the panel's sections are built from.

import { h } from "../login/dom.js";

export const hint = (...text) => h("p", { class: "hint" }, text);
export const row = (...content) => h("p", { class: "row" }, content);
export const note = (text) => h("span", { class: "hint" }, text);

export async function ask(path, body) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(path, body && { method: "POST", headers, body: JSON.stringify(body) });
  const reply = response.status === 204 ? {} : await response.json();
  if (response.ok) return reply;
  const reason = reply.failureReasons?.[0];
  throw new Error(reason?.problem ?? reason?.description ?? reply.message ?? `HTTP ${response.status}`);
}

/** Type into those of the fields that the page shows, and tell whether it shows any. */
export function fill(values) {
  const found = Object.keys(values).map((id) => document.getElementById(id)).filter(Boolean);
  for (const input of found) input.value = values[input.id];
  found[0]?.form.querySelector("button.primary")?.focus();
  return found.length > 0;
}

export function filler(label, values, title) {
  return h("button", { type: "button", title, onclick: () => fill(values) }, label);
}
