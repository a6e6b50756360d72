// Where the browser goes once the user is signed in, and whether they need to sign in at all.

import { Stagedoor } from "../stagedoor.js";
import { config } from "./config.js";
import { safeUrl } from "./dom.js";
import { demands, keep, query, recall } from "./visit.js";

const RETURN_KEY = "stagedoor.returned";
const CHECK_SECONDS = 5;
const LOOP_SECONDS = 10;

// The user is waiting, and can always sign in instead.
const client = new Stagedoor({ clientId: config.clientId, retries: 0, timeoutSeconds: CHECK_SECONDS });

export function destinationOf(reply) {
  const { continueTo } = config;
  if (!continueTo) return safeUrl(reply.destinationLocation) ?? "/";
  // The origin is written out, so that no path can be read as another host.
  const url = continueTo.startsWith("/") ? location.origin + continueTo : continueTo;
  // A browser carries the fragment across the proxy's redirect, and no server sees it.
  return url.includes("#") ? url : url + location.hash;
}

/**
 * For a visit with `continue`: "enough" if the browser's session, renewed if need be, lets it go straight
 * back; "weak" if that session is too old or of the wrong factor; else "none".
 */
export async function standing() {
  try {
    const isLive = Boolean(await client.session());
    // A plain link to the page signs in afresh, so that someone else can.
    if (isLive && !query().has("renew")) return "none";
    if (!isLive && (await client.refresh()).status === "fail") return "none";
    if (!(await client.session(demands()))) return "weak";
  } catch {
    return "none";
  }
  // An application that sends the browser back at once does not accept this session, whatever the gateway says.
  const last = recall(RETURN_KEY);
  if (last?.to === config.continueTo && Date.now() < last.at + LOOP_SECONDS * 1000) return "none";
  return keep(RETURN_KEY, { to: config.continueTo, at: Date.now() }) ? "enough" : "none";
}

/** If not, the proxy would send the user straight back here. */
export async function hasDemandedFactor() {
  const { factor } = demands();
  return !factor.length || (await client.session({ factor }).catch(() => true)) !== null;
}

/** `/` is the default destination, and is a page only where the gateway shares its host with a site. */
export async function leadsNowhere(url) {
  if (new URL(url, location.href).href !== `${location.origin}/`) return false;
  const deadline = new AbortController();
  setTimeout(() => deadline.abort(), CHECK_SECONDS * 1000);
  const asking = fetch("/", { method: "HEAD", redirect: "manual", signal: deadline.signal });
  return (await asking.catch(() => null))?.status === 404;
}

export function leaveFor(url) {
  const event = new CustomEvent("stagedoor:leave", { cancelable: true, detail: url });
  if (document.dispatchEvent(event)) location.replace(url);
}
