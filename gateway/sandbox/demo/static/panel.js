// The panel beside the demo's sign-in page: what would otherwise be in an inbox, on a phone or in a log.

import { h } from "../login/dom.js";
import { Stagedoor, devicePrint } from "../stagedoor.js";
import { authenticator } from "./authenticator.js";
import { diagram } from "./diagram.js";
import { showExchanges } from "./exchanges.js";
import { ask, fill, filler, hint, note, row } from "./parts.js";

const DEVICE_KEY = "stagedoor.device";
const LOOK_SECONDS = 1;

const stage = document.getElementById("stage");
const client = new Stagedoor({ retries: 0 });
const [users, facts, inbox, phones, app, place, problem, log] = Array.from({ length: 8 }, () => h("div"));
const [phoneNews, appNews, sessionNews] = Array.from({ length: 3 }, () => h("p", { class: "news", role: "status" }));
const lastDrawn = new Map();
let setup;
let firstNumber;
let looking = Promise.resolve();

// The sample destinations lead nowhere, and the panel has more to show.
document.addEventListener("stagedoor:leave", (event) => {
  if (new URL(event.detail).hostname === location.hostname) return;
  event.preventDefault();
  stage.querySelector("a").href = "/demo/account";
  sessionNews.textContent = `Outside the demo, the page would now go to ${event.detail}`;
});

const section = (id, title, ...content) => h("section", { id }, h("h2", {}, title), content);

/** A button whose work ends in a line of news. */
function action(label, work, news = sessionNews) {
  const onclick = async () => {
    news.textContent = await work().catch((error) => error.message);
    look();
  };
  return h("button", { type: "button", onclick }, label);
}

function choose(user) {
  const trusted = user.trustedDevices[0]?.identifier;
  if (trusted) localStorage.setItem(DEVICE_KEY, trusted);
  if (fill({ userId: user.userId, password: user.password }) || setup.journey) showFacts(user);
  else location.assign(`${location.pathname}?${new URLSearchParams({ ...currentQuery(), user: user.userId })}`);
}

const currentQuery = () => Object.fromEntries(new URLSearchParams(location.search));

function showFacts({ userId, about, kba, person }) {
  const [year, month, day] = person?.birthDate.split("-") ?? [];
  const details = person && {
    "nppi.accountIdentifier": person.ssn ?? person.accountNumber,
    "nppi.lastName": person.lastName,
    "nppi.birthDate.year": year,
    "nppi.birthDate.month": month,
    "nppi.birthDate.day": day,
  };
  const answers = kba.map(({ question, answer }) => filler(answer, { kbaAnswer: answer }, question));
  const known = !setup.journey && person && filler(`${details["nppi.accountIdentifier"]}, ${person.lastName}, ${person.birthDate}`, details);
  facts.replaceChildren(
    h(
      "div",
      {},
      hint(h("b", {}, userId), `: ${about}.`),
      answers.length > 0 && row(note("Answers"), answers),
      known && row(note("Details"), known),
    ),
  );
}

function messages(sent) {
  const line = ({ contact, channel, passcode, link }) =>
    row(link ? h("a", { href: link }, "Open the link") : filler(passcode, { passcode }, "Fill in"), note(`${channel} to ${contact}`));
  return sent.length ? [...sent].reverse().map(line) : hint("Passcodes and links arrive here. Click one to use it.");
}

const onPhone = (label, body, news) => action(label, () => ask("/sandbox/phones", body).then(() => news), phoneNews);
const inApp = (label, path, body, news) => action(label, () => ask(path, body).then(() => news), appNews);

function phone({ vendor, user, name, prompts }) {
  const prompt = ({ id, text, code }) =>
    h(
      "div",
      { class: "prompt" },
      h("p", {}, text, " ", code && !text.includes(code) ? h("b", {}, code) : null),
      h(
        "p",
        { class: "row" },
        onPhone("Approve", { vendor, user, promptId: id, approve: true }, "Approved."),
        onPhone("Deny", { vendor, user, promptId: id, approve: false }, "Denied."),
      ),
    );
  return h("div", { class: "phone" }, h("p", {}, h("b", {}, name), " ", h("span", { class: "hint" }, vendor)), prompts.map(prompt));
}

function phoneList(user, held, approval) {
  const scan = approval?.link && { vendor: approval.provider, user, link: approval.link };
  return [
    held.length ? held.map(phone) : hint(user ? `${user} has no phone.` : "A user’s phones appear once they begin to sign in."),
    scan ? h("p", { class: "row" }, onPhone("Scan the QR code", scan, "Scanned.")) : null,
  ];
}

async function enrol(vendor) {
  const session = await client.session();
  if (!session) return "Sign in first, with a passcode or an approval.";
  const { deepLink } = await ask(`/authenticators/${vendor}/enrolments`, {});
  await ask("/sandbox/phones", { vendor, user: session.userId, link: deepLink });
  return `Enrolled. Sign in again as ${session.userId} to approve on this phone.`;
}

async function askSession() {
  const session = await client.session();
  return session ? `Signed in as ${session.userId}, for ${session.accessExpiresIn} more seconds.` : "Nobody is signed in.";
}

async function forget() {
  localStorage.removeItem(DEVICE_KEY);
  return `This browser is now device ${devicePrint().identifier.slice(0, 8)}…, which nobody has remembered.`;
}

const outcome = (success) => (reply) => (reply.status === "success" ? success : reply.failureReasons[0].description);

/** Only what has changed is drawn again, or a button would lose its focus each second. */
function draw(element, view, ...data) {
  const key = JSON.stringify(data);
  if (lastDrawn.get(element) !== key) element.replaceChildren(h("div", {}, view(...data)));
  lastDrawn.set(element, key);
}

function show(state) {
  // The page always starts afresh, so a sign-in from before it was loaded is not the current one.
  firstNumber ??= stage.dataset.view === "credentials" ? (state.exchanges.at(-1)?.number ?? 0) : 0;
  const reply = state.exchanges.findLast(({ path, number }) => path === "/authenticate" && number > firstNumber)?.reply;
  const user = setup.users.find(({ userId }) => userId === state.userId);
  if (user && reply && lastDrawn.get(facts) !== user) showFacts(user);
  if (reply) lastDrawn.set(facts, user);
  draw(inbox, messages, state.inbox);
  draw(phones, phoneList, state.userId, state.phones, state.approval);
  draw(app, (...data) => authenticator(inApp, ...data), state.userId, state.app);
  draw(problem, (cause) => cause && h("p", { class: "failed" }, `AM ended the journey: ${cause}`), state.problem);
  draw(place, diagram, setup.transitions, reply?.stage ?? "credentials", reply?.next);
  showExchanges(log, state.exchanges);
}

function look() {
  looking = looking.then(() => ask("/demo/state")).then(show).catch(() => {
    sessionNews.textContent = "The demo did not answer. If it was restarted, reload this page.";
  });
  return looking;
}

setup = await ask("/demo/setup");
const chooser = (user) => h("button", { type: "button", title: user.about, onclick: () => choose(user) }, user.userId);
users.append(h("p", { class: "row" }, setup.users.map(chooser)));
facts.append(hint("Click one to fill in the form."));
document.body.append(
  h(
    "aside",
    { class: "panel", "aria-label": "Demo panel" },
    section("users", setup.journey ? `Sample users, for the journey “${setup.journey}”` : "Sample users", users, facts),
    section("inbox", "Inbox", inbox),
    setup.journey ? section("app", "Authenticator app", app, appNews) : section(
      "phones",
      "Phones",
      phones,
      h("p", { class: "row" }, setup.enrolling.map((vendor) => action(`Enrol with ${vendor}`, () => enrol(vendor), phoneNews))),
      Object.entries(setup.leftOut).map(([vendor, reason]) => hint(`Left out: ${vendor}. ${reason}`)),
      phoneNews,
    ),
    section("place", "State", place),
    section(
      "applications",
      "Applications",
      row(h("a", { href: "/demo/account" }, "Sample Bank"), note("is behind Stagedoor.")),
      row(h("a", { href: setup.cardsURL }, "Sample Cards"), note("signs in at AM by OpenID Connect. One sign-in opens both.")),
    ),
    section(
      "log",
      "Requests and replies",
      h(
        "p",
        { class: "row" },
        action("GET /session", askSession),
        action("POST /refresh", () => client.refresh().then(outcome("The cookies hold new tokens."))),
        action("POST /logout", () => client.logout().then(outcome("Signed out."))),
        action("Forget this browser", forget),
        action("Reset the users", () => ask("/sandbox/reset", {}).then(() => "Passwords and devices are as they were at the start.")),
      ),
      sessionNews,
      problem,
      log,
    ),
  ),
);

const wanted = setup.users.find(({ userId }) => userId === currentQuery().user);
if (wanted && stage.dataset.view === "credentials") choose(wanted);
new MutationObserver(look).observe(stage, { attributeFilter: ["data-view"] });
for (;;) {
  if (!document.hidden) await look();
  await new Promise((resolve) => setTimeout(resolve, LOOK_SECONDS * 1000));
}
