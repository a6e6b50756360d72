// What this visit is for: what its address asks, and what of that must outlast a reload or a trip elsewhere.

import { config } from "./config.js";

const KEY = "stagedoor.visit";
const OWN_PARAMETERS = ["continue", "destination", "factor", "maxAge", "renew", "journey", "allow", "lang", "ui_locales", "rd", "goto"];
const MAILED_LINK_SECONDS = 3600;

/** Undefined where nothing is kept, or storage is blocked. */
export function recall(key, storage = "sessionStorage") {
  try {
    return JSON.parse(globalThis[storage].getItem(key)) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Whether it could be kept. Null forgets. */
export function keep(key, value, storage = "sessionStorage") {
  try {
    if (value === null) globalThis[storage].removeItem(key);
    else globalThis[storage].setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export const query = () => new URLSearchParams(location.search);

/** What a provider or a mailed link added to the address. */
export function foreignQuery(address = location.href) {
  return Object.fromEntries([...new URL(address).searchParams].filter(([name]) => !OWN_PARAMETERS.includes(name)));
}

/** Whether the address has gained values since that visit. After Back from a provider it has not. */
export function hasNewValues(visit) {
  const before = foreignQuery(visit.address);
  return Object.entries(foreignQuery()).some(([name, value]) => before[name] !== value);
}

export function isFromProvider() {
  const has = (name) => query().has(name);
  return (has("state") && (has("code") || has("error"))) || has("form_post_entry") || has("responsekey");
}

/** What the application's proxy demands of the sign-in. */
export function demands() {
  const maxAge = query().get("maxAge");
  return { factor: query().getAll("factor"), maxAge: /^\d+$/.test(maxAge) ? Number(maxAge) : undefined };
}

export function wantedJourney() {
  return config.journeys.find((name) => name === query().get("journey"));
}

function addressWith(change) {
  const url = new URL(location.href);
  change(url.searchParams);
  return url.href;
}

export const withParameter = (name, value) => addressWith((parameters) => parameters.set(name, value));

export function dropFromAddress(...names) {
  if (!names.some((name) => query().has(name))) return;
  history.replaceState(null, "", addressWith((parameters) => names.forEach((name) => parameters.delete(name))));
}

/** Load the page again, under a policy that allows what a step needs. False if it has that already. */
export function reloadToAllow(need) {
  if (config.allowed.includes(need) || query().getAll("allow").includes(need)) return false;
  location.replace(addressWith((parameters) => parameters.append("allow", need)));
  return true;
}

/** `notes` are the page's own, and hold no secret. */
export function saveVisit(notes) {
  return keep(KEY, notes && { ...notes, address: location.href, continueTo: config.continueTo });
}

export const savedVisit = () => recall(KEY);

/** A mailed link opens in a new tab, which shares only localStorage. */
export function awaitMailedLink(notes) {
  const endsAt = Date.now() + MAILED_LINK_SECONDS * 1000;
  keep(KEY, { notes, address: location.href, continueTo: config.continueTo, endsAt }, "localStorage");
}

export function isAwaitingMailedLink() {
  const isLive = recall(KEY, "localStorage")?.endsAt > Date.now();
  if (!isLive) keep(KEY, null, "localStorage");
  return isLive;
}

export function visitBeforeMailedLink() {
  const visit = recall(KEY, "localStorage");
  keep(KEY, null, "localStorage");
  return visit?.endsAt > Date.now() ? visit : undefined;
}

/** Take up an earlier visit's address and goal, which also takes a provider's code out of the history. */
export function returnTo(visit) {
  if (!visit) return dropFromAddress(...Object.keys(foreignQuery()));
  history.replaceState(null, "", visit.address);
  dropFromAddress("allow");
  config.continueTo = visit.continueTo;
}
