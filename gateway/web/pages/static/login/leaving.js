// Where the browser goes once the user is signed in, and whether they need to sign in at all.

import { Stagedoor } from "../stagedoor.js";
import { config, connection } from "./config.js";
import { safeUrl } from "./dom.js";
import { demands, keep, query, recall } from "./visit.js";

const RETURN_KEY = "stagedoor.returned";
const LEFT_KEY = "stagedoor.left";
const UNMET_KEY = "stagedoor.unmet";
const CHECK_SECONDS = 5;
const LOOP_SECONDS = 10;

// The user is waiting, and can always sign in instead.
const client = new Stagedoor({ ...connection, retries: 0, timeoutSeconds: CHECK_SECONDS });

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
  return !isRecent(RETURN_KEY) && noteNow(RETURN_KEY) ? "enough" : "none";
}

const noteNow = (key) => keep(key, { to: config.continueTo, at: Date.now() });

function isRecent(key) {
  const last = recall(key);
  return last?.to === config.continueTo && Date.now() < last?.at + LOOP_SECONDS * 1000;
}

/**
 * After a sign-in: the view that says why the user would be sent straight back here, if they would.
 * `lastFactor` is the one whose step they answered last.
 */
export async function obstacle(lastFactor) {
  const { factor, maxAge } = demands();
  try {
    if (!(await client.session())) return "noCookies";
    if ((factor.length || maxAge !== undefined) && !(await client.session({ factor, maxAge }))) {
      // Another sign-in cannot help if this one is too old already, or had that factor to no avail.
      const isHopeless = factor.includes(lastFactor) || recall(UNMET_KEY) === factor.join() || (await client.session({ factor }));
      keep(UNMET_KEY, factor.join());
      return isHopeless ? "unmeetable" : "tooWeak";
    }
  } catch {
    // The application will find out for itself.
  }
  keep(UNMET_KEY, null);
  noteNow(LEFT_KEY);
}

/** Whether the user has only just signed in for this very address, which has turned them away all the same. */
export async function wasSentBack() {
  return Boolean(config.continueTo && isRecent(LEFT_KEY) && (await client.session().catch(() => null)));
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
