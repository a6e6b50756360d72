// The sign-in page. The reply's `stage` and `next` decide what is shown; a failure's code only picks the words.

import { Stagedoor, StagedoorError, devicePrint } from "../stagedoor.js";
import { countdown, h, icon, safeUrl } from "./dom.js";
import { VIEWS } from "./views.js";
import { EXPIRED, NO_RECAPTCHA, OFFLINE, explain } from "./words.js";

const START = { status: "success", stage: "credentials" };
const RECAPTCHA_SECONDS = 15;
const ROOT_SECONDS = 3;

const root = document.getElementById("stage");
const config = JSON.parse(root.dataset.config);
const client = new Stagedoor({ clientId: config.clientId });
const siteName = document.title.replace(/^Sign in/, "");
const destinationInfo = new URLSearchParams(location.search).get("destination")?.slice(0, 256);

// These two stay in the document, because screen readers announce only changes to a region that they know.
const alerts = h("div", { id: "alerts", role: "alert" });
const notices = h("div", { role: "status" });
const heading = h("h1", { tabindex: "-1" });
const content = h("div", { class: "content" });

let reply = START;
let viewName = "";
let isBusy = false;
let expiry = 0;
let whileViewShown = new AbortController();
let whileMessageShown = new AbortController();
let whilePolling = new AbortController();
let polling = Promise.resolve();
let recaptchaLoading = null;

const page = {
  client,
  act,
  open,
  userId: "",
  offered: null,
  deviceName: "",
  approvalEndsAt: 0,
  destination: "/",
  get signal() {
    return whileViewShown.signal;
  },
  signIn(userId, password) {
    page.userId = userId;
    act(async () => client.credentials(userId, password, { destinationInfo, token: await recaptchaToken() }));
  },
  askApproval(id, name) {
    act(async () => {
      const answer = await client.approval(id);
      if (answer.status === "success") page.deviceName = name;
      return answer;
    });
  },
  cancel() {
    page.userId = "";
    // Whoever cancels is done with this screen, even if the gateway cannot be told.
    const start = () => START;
    act(() => client.cancel().then(start, start));
  },
};

class RecaptchaError extends Error {}

function loadRecaptcha() {
  recaptchaLoading ??= new Promise((resolve, reject) => {
    const src = `https://www.google.com/recaptcha/api.js?render=${encodeURIComponent(config.recaptcha.siteKey)}`;
    document.head.append(h("script", { src, onload: () => globalThis.grecaptcha.ready(resolve), onerror: reject }));
  });
  return recaptchaLoading;
}

async function recaptchaToken() {
  if (!config.recaptcha) return undefined;
  const { siteKey, action } = config.recaptcha;
  try {
    const token = loadRecaptcha().then(() => globalThis.grecaptcha.execute(siteKey, { action }));
    const tooLate = new Promise((_, reject) => setTimeout(reject, RECAPTCHA_SECONDS * 1000));
    return { type: "recaptchav3", value: await Promise.race([token, tooLate]) };
  } catch {
    recaptchaLoading = null;
    throw new RecaptchaError();
  }
}

function setBusy(state) {
  isBusy = state;
  content.setAttribute("aria-busy", String(state));
}

/** Make a move and show its reply. A second click meanwhile does nothing, or it would cost an attempt. */
async function act(move, notice = "") {
  if (isBusy) return;
  setBusy(true);
  const stage = reply.stage;
  try {
    whilePolling.abort();
    await polling;
    // The last poll may have brought the answer, and then the move is no longer wanted.
    if (reply.stage !== stage) return;
    arrive(await move().then(skipPointlessQuestion), notice);
  } catch (error) {
    if (!(error instanceof StagedoorError || error instanceof RecaptchaError)) throw error;
    complain(error instanceof RecaptchaError ? NO_RECAPTCHA : OFFLINE);
    poll();
  } finally {
    setBusy(false);
  }
}

/** A browser that keeps nothing cannot be remembered, so its user is not asked. */
function skipPointlessQuestion(answer) {
  return answer.stage === "device" && !devicePrint().identifier ? client.saveDevice(false) : answer;
}

const waitForApproval = (signal) => client.waitForApproval({ signal });

/** The first poll after an outage is made apart, so that the complaint can go as soon as one gets through. */
async function waitAfterOutage(signal) {
  const complaint = whileMessageShown;
  const answer = await client.poll();
  if (complaint === whileMessageShown) clearMessages();
  return answer.status === "fail" ? answer : waitForApproval(signal);
}

function poll(wait = waitForApproval) {
  if (reply.stage !== "approval" || !reply.next.includes("poll")) return;
  whilePolling.abort();
  const { signal } = (whilePolling = new AbortController());
  polling = wait(signal).then(skipPointlessQuestion).then(
    (answer) => {
      const isNews = answer.stage !== "approval" || (answer.status === "fail" && !signal.aborted);
      if (answer.stage === "final" || (isNews && reply.stage === "approval")) arrive(answer);
    },
    () => {
      if (signal.aborted) return;
      complain(OFFLINE);
      poll(waitAfterOutage);
    },
  );
}

function arrive(answer, notice = "") {
  const reason = answer.failureReasons?.[0];
  // The details form can be open ahead of its stage, and is too long to fill in again for one slip.
  const staysOnDetails = reason && viewName === "nppi" && answer.next?.includes("nppi");
  const wasNotJudged = viewName === answer.stage && (reason?.field || reason?.requestId);
  const typed = staysOnDetails || wasNotJudged ? inputs().map((input) => input.value) : [];
  reply = answer;
  if (reply.stage === "credentials") page.offered = null;
  if (reply.stage === "secondFactor") page.offered = reply;
  if (reply.stage === "approval") page.approvalEndsAt = Date.now() + reply.approval.expiresIn * 1000;
  if (reply.stage === "final") page.destination = destination();
  clearTimeout(expiry);
  if (reply.authId) expiry = setTimeout(expire, reply.expiresIn * 1000);

  open(staysOnDetails ? "nppi" : reply.stage, typed);
  if (reason) complain(explain(reply, config), reason);
  else if (notice) notify(notice);
  poll();
  if (reply.stage === "final") leave();
}

function expire() {
  if (isBusy) return;
  whilePolling.abort();
  arrive(START);
  complain(EXPIRED);
}

function inputs() {
  return [...content.querySelectorAll("input")];
}

function open(name, typed = []) {
  whileViewShown.abort();
  whileViewShown = new AbortController();
  clearMessages();
  const view = VIEWS[name](reply, page);
  viewName = root.dataset.view = name;
  heading.textContent = view.title;
  document.title = view.title + siteName;
  content.replaceChildren(h("div", {}, view.content));
  inputs().forEach((input, index) => (input.value = typed[index] ?? input.value));
  (inputs().find((input) => !input.value) ?? inputs()[0] ?? heading).focus();
}

function clearMessages() {
  whileMessageShown.abort();
  whileMessageShown = new AbortController();
  alerts.replaceChildren();
  notices.replaceChildren();
  for (const input of inputs()) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

function notify(text) {
  clearMessages();
  notices.append(h("p", { class: "message notice" }, icon("done"), h("span", {}, text)));
}

function complain(text, { field = "", secondsRemaining = 0, requestId = "" } = {}) {
  clearMessages();
  const words = h("span", {}, text);
  if (secondsRemaining) {
    const endsAt = Date.now() + secondsRemaining * 1000;
    const left = countdown(endsAt, whileMessageShown.signal, () => notify("You can try again now."));
    words.append(h("span", { class: "more" }, " You can try again in ", left, "."));
  }
  if (requestId) words.append(h("small", { class: "more" }, " Reference: ", h("code", {}, requestId)));
  alerts.append(h("p", { class: "message problem" }, icon("alert"), words));
  const faulty = inputs().filter((input) => field && input.name.startsWith(field));
  for (const input of faulty) {
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", alerts.id);
  }
  faulty[0]?.focus();
}

function destination() {
  // The origin is written out, so that no path can be read as another host.
  return config.continueTo ? location.origin + config.continueTo : (safeUrl(reply.destinationLocation) ?? "/");
}

/** `/` is the default destination, and is a page only where the gateway shares its host with a site. */
async function leadsNowhere(url) {
  if (new URL(url, location).href !== `${location.origin}/`) return false;
  const asking = fetch("/", { method: "HEAD", redirect: "manual", signal: AbortSignal.timeout(ROOT_SECONDS * 1000) });
  return (await asking.catch(() => null))?.status === 404;
}

async function leave() {
  if (await leadsNowhere(page.destination)) {
    page.destination = null;
    return open("final");
  }
  const event = new CustomEvent("stagedoor:leave", { cancelable: true, detail: page.destination });
  if (document.dispatchEvent(event)) location.replace(page.destination);
}

// Back and Forward can restore a page as it was left, with a sign-in half done and its fields filled.
addEventListener("pageshow", (event) => event.persisted && location.reload());

root.replaceChildren(heading, alerts, notices, content);
open("credentials");
// It scores a visitor by what it has seen of them, so it starts early.
if (config.recaptcha) loadRecaptcha().catch(() => (recaptchaLoading = null));
