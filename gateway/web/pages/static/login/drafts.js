// What the user has typed, so that a sign-in that must start again can put it back.
// Only a control with `data-draft` is noted, and one that takes a secret never has that.

import { root } from "./config.js";
import { keep, recall } from "./visit.js";

const KEY = "stagedoor.drafts";
const HELD_MINUTES = 30;

const typed = new Map();
let held = new Map(recall(KEY));
let heldUntil = Infinity;
keep(KEY, null);

const controls = () => [...root.querySelectorAll("[data-draft]")];
const property = ({ type }) => (["checkbox", "radio"].includes(type) ? "checked" : "value");

root.addEventListener("input", () => {
  for (const control of controls()) typed.set(control.dataset.draft, control[property(control)]);
});

/** Each value goes back, once, into the next control that has its key. */
export function hold() {
  held = new Map([...held, ...typed]);
  heldUntil = Date.now() + HELD_MINUTES * 60_000;
}

export function holdOverReload() {
  keep(KEY, [...held, ...typed]);
}

export function restore() {
  if (Date.now() > heldUntil && held.size) forget();
  for (const control of controls().filter(({ dataset }) => held.has(dataset.draft))) {
    const key = control.dataset.draft;
    typed.set(key, (control[property(control)] = held.get(key)));
    held.delete(key);
  }
}

export function forget() {
  typed.clear();
  held.clear();
}
