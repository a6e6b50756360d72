// The sign-in page. The reply's `stage` and `next` decide what is shown; a failure's code only picks the words.

import { Stagedoor, StagedoorError, devicePrint } from "../stagedoor.js";
import { invisibleCheck } from "./captcha.js";
import { config, connection, own, root } from "./config.js";
import { foreign } from "./controls.js";
import { h } from "./dom.js";
import * as drafts from "./drafts.js";
import { stopWatching, watch } from "./expiry.js";
import { placeFocus } from "./focus.js";
import { keepLanguage, language, offerSwitch } from "./language.js";
import { destinationOf, leadsNowhere, leaveFor, obstacle, standing, wasSentBack } from "./leaving.js";
import { alerts, clearMessages, complain, notify, status } from "./messages.js";
import { endTrip, noteProviderUsed, takeOverTrip } from "./providers.js";
import { VIEWS } from "./views/index.js";
import * as visit from "./visit.js";
import { Problem, codeOf, explain, factorNames, say } from "./words.js";

const START = { status: "success", stage: "credentials" };
const MAX_UNSEEN_STEPS = 10;
const FACTOR_OF_CODE = { message: "otp", app: "app", recovery: "recoveryCode" };

const client = new Stagedoor({ ...connection, language });
const recaptchaToken = config.recaptcha && invisibleCheck(config.recaptcha);
const heading = h("h1", { tabindex: "-1" });
const content = h("div", { class: "content" });

let reply = START;
let viewName = "";
let isBusy = false;
let isTouched = false;
let lastFactor = null;
let unseenSteps = 0;
let whileViewShown = new AbortController();
let whilePolling = new AbortController();
let polling = Promise.resolve();

/** What a view may know and do. */
const page = {
  client,
  act,
  open,
  userId: "",
  mail: "",
  deviceName: "",
  approvalEndsAt: 0,
  destination: "/",
  /** Whether this is the step that `start` brought, in any journey. */
  isAtStart: false,
  isInSideJourney: false,
  /** Whether the user has pressed or typed anything in this visit. */
  hasActed: false,
  /** Whether the view may prompt or redirect unasked. After a failure or a return, that could go round for ever. */
  mayGoAhead: false,
  /** Whether a step that shows nothing may be answered unasked. Several in a row are usual, and ten are a loop. */
  mayGoAheadUnseen: false,
  /** Whether a reload would find the sign-in again. */
  isSaved: false,
  get signal() {
    return whileViewShown.signal;
  },
  signIn(userId, password) {
    page.userId = userId;
    act(async () => client.credentials(userId, password, await startOptions()), { hasPassword: true });
  },
  start,
  followLink,
  askApproval(id, name) {
    act(async () => {
      const answer = await client.approval(id);
      if (answer.status === "success") page.deviceName = name;
      return answer;
    });
  },
  cancel() {
    page.userId = page.mail = "";
    drafts.forget();
    // Whoever cancels is done with this screen, even if the gateway cannot be told.
    const ended = () => START;
    act(() => client.cancel().then(ended, ended), { isCancel: true });
  },
};

/** A remembered browser skips the second factor, so it is not recognised where one is demanded. */
function printToSend() {
  const { factor } = visit.demands();
  return factor.length && !factor.includes("trustedDevice") ? {} : devicePrint();
}

async function startOptions() {
  return {
    destinationInfo: visit.query().get("destination")?.slice(0, 256),
    devicePrint: printToSend(),
    token: recaptchaToken && { type: "recaptchav3", value: await recaptchaToken() },
  };
}

/** With `isQuiet` the view stays until the new step has come, and keeps what is in its fields. */
function start({ journey = visit.wantedJourney(), resume, mayGoAhead = true, isQuiet = false } = {}) {
  page.isInSideJourney = Boolean(journey);
  if (!isQuiet) open("loading");
  const move = async () => client.start({ journey: resume ? undefined : journey, resume, ...(await startOptions()) });
  return act(move, { isStart: true, isFirst: !journey && !resume, isLink: Boolean(resume), mayGoAhead, isQuiet });
}

function followLink() {
  const [resume, before] = [visit.foreignQuery(), visit.visitBeforeMailedLink()];
  visit.returnTo(before);
  Object.assign(page, before?.notes);
  return start({ resume });
}

function setBusy(state) {
  isBusy = state;
  content.setAttribute("aria-busy", String(state));
}

/** Make a move and show its reply. A second click meanwhile does nothing, or it would cost an attempt. */
async function act(move, about = {}) {
  if (isBusy) return;
  setBusy(true);
  const before = reply;
  let answer;
  try {
    whilePolling.abort();
    await polling;
    // The last poll may have brought the answer, and then the move is no longer wanted.
    if (reply === before) answer = await move().then(skipPointlessQuestion);
  } catch (error) {
    if (!(error instanceof StagedoorError || error instanceof Problem)) throw error;
    if (viewName === "loading") open(page.isInSideJourney || config.beginWith === "start" ? "start" : "credentials");
    complain(error instanceof Problem ? error.message : say("problem.offline"));
    poll();
  } finally {
    setBusy(false);
  }
  if (answer) await arrive(answer, about);
}

/** A browser that sent no print cannot be remembered, so its user is not asked. */
function skipPointlessQuestion(answer) {
  return answer.stage === "device" && !printToSend().identifier ? client.saveDevice(false) : answer;
}

/** After an outage the first poll is made apart, so that the complaint can go as soon as one gets through. */
async function waitForNews(signal, complaint) {
  if (complaint) {
    const answer = await client.poll();
    if (!complaint.aborted) clearMessages();
    if (answer.status === "fail" || isAnotherStep(answer)) return answer;
  }
  return client.waitForApproval({ signal });
}

function isAnotherStep(answer) {
  const shown = ({ stage, approval, form, actions }) =>
    JSON.stringify([stage, approval?.challenge, approval?.message, { ...form, pollAfter: 0 }, actions]);
  return shown(answer) !== shown(reply);
}

function poll(complaint) {
  if (!reply.next?.includes("poll")) return;
  whilePolling.abort();
  const { signal } = (whilePolling = new AbortController());
  const before = reply;
  polling = waitForNews(signal, complaint).then(skipPointlessQuestion).then(
    (answer) => {
      const isNews = isAnotherStep(answer) || (answer !== before && answer.status === "fail" && !signal.aborted);
      if (answer.stage === "final" || (isNews && reply === before)) arrive(answer);
      else if (reply === before && !signal.aborted) poll();
    },
    () => signal.aborted || poll(complain(say("problem.offline"))),
  );
}

/** `about` tells of the move that brought the reply. */
async function arrive(answer, about = {}) {
  const reason = answer.failureReasons?.[0];
  // Without forms, the gateway can serve a first step that asks for a name only if the password comes with it.
  if (about.isFirst && !config.allowsForms && answer.stage === "credentials" && reason?.requestId) {
    config.beginWith = "credentials";
    return arrive(START);
  }
  // The details form can be open ahead of its stage, and is too long to fill in again for one slip.
  const staysOnDetails = reason && viewName === "nppi" && answer.next?.includes("nppi");
  const wasNotJudged = viewName === answer.stage && (reason?.field || reason?.requestId);
  const brokeRules = viewName === "form" && answer.form?.fields.some(({ errors }) => errors?.length);
  const typed = staysOnDetails || wasNotJudged || brokeRules || about.isQuiet ? inputs() : [];
  const problem = reason && explain(answer, betterWords(about));
  // A side journey gives no tokens, and ends as a cancelled sign-in does.
  const hasFinished = answer !== START && answer.stage === "credentials" && !reason;
  const hasExpired = about.isExpiry || (reason && codeOf(reason) === "exp" && answer.stage === "credentials" && !about.isStart);
  const journey = hasExpired ? visit.wantedJourney() : undefined;
  if (hasExpired) drafts.hold();
  else if (hasFinished || answer.stage === "final") drafts.forget();

  page.mayGoAhead = (about.mayGoAhead ?? true) && !reason && (answer.stage !== reply.stage || Boolean(about.isStart));
  unseenSteps = answer.form?.fields.every(({ type }) => type === "relay") ? unseenSteps + 1 : 0;
  page.mayGoAheadUnseen = !reason && unseenSteps < MAX_UNSEEN_STEPS;
  page.isAtStart = about.isAtStart ?? (about.isStart ? !about.isLink : page.isAtStart && Boolean(wasNotJudged));
  if (reply.stage === "redirect" && reply.authId !== answer.authId) endTrip(reply.authId);
  if (answer.stage === "credentials" && !journey) visit.dropFromAddress("journey");
  note((reply = answer));
  const isStartingOver = reply.stage === "credentials" && (config.beginWith === "start" || journey);
  if (isStartingOver && !about.isFirst) await start({ mayGoAhead: false });
  else open(isStartingOver ? "start" : staysOnDetails ? "nppi" : reply.stage, typed);

  if (reason?.hasEnrolled) notify(say("journey.enrolled"));
  else if (problem) complain(problem, reason);
  else if (about.isExpiry) complain(say("failure.exp"));
  else if (reply !== answer && alerts.hasChildNodes()) return;
  else if (hasFinished) notify(say("journey.done"));
  else if (about.notice) notify(about.notice);
  else if (about.isCancel || (about.isQuiet && about.isFirst)) explainDemand();
  if (reply !== answer) return;
  poll();
  if (reply.stage === "final") leave();
}

/** `icr` also stands for every other way in which AM ends a journey. */
function betterWords({ hasPassword, isLink }) {
  if (isLink) return { icr: "problem.oldLink", exp: "problem.oldLink" };
  return hasPassword ? {} : { icr: page.isInSideJourney ? "problem.journeyEnded" : "problem.ended" };
}

/** Keep what views and a later reload need to know of a reply. */
function note({ stage, authId, expiresIn, approval }) {
  if (stage === "credentials") page.isInSideJourney = false;
  if (stage === "form" && !authId) {
    visit.awaitMailedLink({ userId: page.userId, mail: page.mail });
    keepLanguage();
  }
  if (stage === "approval") page.approvalEndsAt = Date.now() + approval.expiresIn * 1000;
  if (stage === "final") page.destination = destinationOf(reply);
  const { userId, mail, deviceName, isAtStart, isInSideJourney } = page;
  const notes = { userId, mail, deviceName, isAtStart, isInSideJourney };
  page.isSaved = visit.saveVisit(authId ? { notes, language, journey: visit.wantedJourney() } : null);
  if (authId) watch(expiresIn, hasSomethingToLose, expire);
  else stopWatching();
}

const hasSomethingToLose = () => isTouched || !page.isAtStart;

function expire() {
  if (isBusy) return;
  whilePolling.abort();
  // AM never shows them again. The form's own button leads to the new sign-in.
  if (reply.form?.fields.some(({ type }) => type === "recoveryCodes")) complain(say("expiry.codes"));
  else if (hasSomethingToLose()) arrive(START, { isExpiry: true });
  else start({ mayGoAhead: false, isQuiet: true });
}

function inputs() {
  return [...content.querySelectorAll("input:not([hidden]), select")];
}

/** `typed` are the last view's inputs, whose values are to stay. */
function open(name, typed = []) {
  whileViewShown.abort();
  whileViewShown = new AbortController();
  clearMessages();
  const view = (own(VIEWS, name) ?? VIEWS.unknown)(reply, page);
  viewName = root.dataset.view = name;
  isTouched &&= typed.length > 0;
  if (["credentials", "secondFactor", "ways", "passkey"].includes(name)) lastFactor = null;
  else if (["kba", "nppi", "approval"].includes(name)) lastFactor = name;
  else if (name === "otp") lastFactor = FACTOR_OF_CODE[reply.source ?? "message"];
  heading.replaceChildren(foreign(view.title));
  document.title = [view.title, config.siteName].filter(Boolean).join(" · ");
  content.replaceChildren(h("div", {}, view.content));
  drafts.restore();
  for (const input of inputs()) {
    const old = typed.find(({ id, name }) => id === input.id && name === input.name);
    if (old) Object.assign(input, { value: old.value, checked: old.checked }).dispatchEvent(new Event("change"));
  }
  if (view.problem) complain(view.problem);
  placeFocus(heading, content, view.isForReading);
}

async function leave() {
  const why = await obstacle(lastFactor);
  if (why) return open(why);
  if (!(await leadsNowhere(page.destination))) return leaveFor(page.destination);
  page.destination = null;
  open("final");
}

/** Go on from the step that this tab had reached, if there is one. */
async function resume(saved) {
  const answer = await client.resume().then((found) => found && skipPointlessQuestion(found));
  const returned = visit.foreignQuery();
  const isBack = answer?.stage === "redirect" && visit.hasNewValues(saved);
  if (!answer || (!isBack && saved.journey !== visit.wantedJourney())) return false;
  const { isAtStart = false } = saved.notes;
  // AM words a step once, so a first step is asked for again in the new language.
  if (!isBack && isAtStart && saved.language !== language) return false;
  const isAboutToPost = visit.query().getAll("allow").includes("post");
  Object.assign(page, saved.notes, { hasActed: isBack || isAboutToPost });
  if (isBack) {
    visit.returnTo(saved);
    endTrip(answer.authId);
    noteProviderUsed();
    await arrive(await client.returned(returned).then(skipPointlessQuestion), { mayGoAhead: true });
  } else {
    await arrive(answer, { isAtStart, mayGoAhead: isAboutToPost });
  }
  return true;
}

async function begin() {
  const isAwaitingLink = visit.isAwaitingMailedLink();
  // The browser that asked for a link is no mail scanner.
  if (visit.query().has("suspendedId")) return isAwaitingLink ? followLink() : open("mailedLink");
  takeOverTrip();
  const saved = visit.savedVisit();
  const mayRenew = config.continueTo && config.mayRenew && !visit.wantedJourney();
  if (saved || mayRenew) open("loading");
  // A first step holds nothing of the user's, who may have signed in meanwhile in another tab.
  const isUnderWay = saved && (!saved.notes.isAtStart || visit.hasNewValues(saved));
  let session = mayRenew && !isUnderWay && (await standing());
  if (session === "enough") return leaveFor(destinationOf(reply));
  try {
    if (saved && (await resume(saved))) return;
  } catch (error) {
    if (!(error instanceof StagedoorError)) throw error;
    return open("unreachable");
  }
  if (visit.isFromProvider()) {
    visit.returnTo(saved);
    open(config.beginWith === "start" ? "start" : "credentials");
    return complain(say("failure.exp"));
  }
  session ||= mayRenew && (await standing());
  if (session === "enough") return leaveFor(destinationOf(reply));

  const isSentBack = session !== "weak" && (await wasSentBack());
  if (visit.wantedJourney() || config.beginWith === "start") await start({ mayGoAhead: !isSentBack });
  else open("credentials");
  if (alerts.hasChildNodes() || page.isInSideJourney) return;
  if (!navigator.cookieEnabled) complain(say("problem.noCookies"));
  else if (isSentBack) notify(say("demand.sentBack"), "info");
  else explainDemand(session === "weak");
}

function explainDemand(isSignedIn = false) {
  const { factor } = visit.demands();
  if (factor.length) notify(say("demand.factor", { factors: factorNames(factor) }), "info");
  else if (isSignedIn) notify(say("demand.fresh"), "info");
}

// Back and Forward can restore a page as it was left, with its fields filled and its step long gone.
addEventListener("pageshow", (event) => event.persisted && location.reload());

root.addEventListener("input", () => (isTouched = true));
for (const type of ["click", "submit"]) root.addEventListener(type, () => (page.hasActed = true), { capture: true });

offerSwitch(drafts.holdOverReload);
root.replaceChildren(heading, alerts, status, content);
begin();
