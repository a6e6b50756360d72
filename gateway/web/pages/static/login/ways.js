// The ways out of a step: another factor, one of the step's own buttons, or giving up.

import { config } from "./config.js";
import { button, foreign, leftToRight } from "./controls.js";
import { h, icon } from "./dom.js";
import { withLetters } from "./markup.js";
import { demands, withParameter } from "./visit.js";
import { say } from "./words.js";

/** Each way to prove oneself that `next` allows. */
function ways(reply, page) {
  const { client, act } = page;
  const allows = (move) => reply.next.includes(move);
  const send = reply.stage === "otp" ? "resendOtp" : "otp";
  const approvals = (allows("approval") && client.offered?.authenticators) || [];
  const contacts = (allows(send) && client.offered?.otp.contactOptions) || [];
  const all = [
    ...approvals.map(({ id, description }) => ({
      factor: "approval",
      detail: foreign(description),
      take: () => page.askApproval(id, description),
    })),
    ...contacts.flatMap(({ id, channels, description }) =>
      channels.map((channel) => ({
        factor: "otp",
        kind: channel,
        detail: leftToRight(description),
        isCurrent: reply.delivery?.contactId === id && reply.delivery.channel === channel,
        take: () => act(() => client[send]({ contactId: id, channel })),
      })),
    ),
    allows("kba") && { factor: "kba", take: () => act(() => client.kba()) },
    allows("nppi") && { factor: "nppi", isCurrent: reply.stage === "nppi", take: () => page.open("nppi") },
  ].filter(Boolean);
  // What a choice's further options count as is known only afterwards, so they are always offered.
  const further = (reply.stage === "secondFactor" && reply.actions) || [];
  const enough = all.filter(({ factor }) => demands().factor.includes(factor));
  return [
    ...(enough.length ? enough : all).filter((way) => !way.isCurrent),
    ...further.map(({ id, label }) => ({ kind: "action", label: foreign(withLetters(label)), take: () => act(() => client.action(id)) })),
  ];
}

export function wayList(reply, page) {
  const row = ({ factor, kind = factor, label = say(`ways.${kind}`), detail, take }) => {
    const text = h("span", {}, h("strong", {}, label), " ", detail && h("small", {}, detail));
    return h("li", {}, button("way", [icon(kind), text], take));
  };
  return h("ul", { class: "ways" }, ways(reply, page).map(row));
}

/** The step's other buttons, such as "Use recovery code". */
export function actionButtons(actions = [], page) {
  return actions.map(({ id, label }) => button("secondary", foreign(withLetters(label)), () => page.act(() => page.client.action(id))));
}

/** "Forgot your password?" and "Create an account", where they have somewhere to lead. */
export function journeyLinks() {
  const journey = (name) => config.journeys.includes(name) && withParameter("journey", name);
  const addresses = { resetPassword: config.forgotPasswordURL ?? journey("resetPassword"), register: journey("register") };
  const links = Object.entries(addresses)
    .filter(([, href]) => href)
    .map(([name, href]) => h("a", { class: "link", href }, say(`journey.${name}`)));
  return links.length > 0 && h("div", { class: "exits" }, links);
}

/** `isAside` is for a view that was opened from the stage's own. */
export function exits(reply, page, isAside = false) {
  if (page.isAtStart && !page.isInSideJourney && !isAside) return journeyLinks();
  const hasOthers = !isAside && reply.stage !== "secondFactor" && "next" in reply && ways(reply, page).length > 0;
  const label = say(page.isInSideJourney || !reply.authId ? "journey.backToSignIn" : "cancel");
  // AM's own button of that name may let the sign-in go on, and two alike could not be told apart.
  const isTaken = !isAside && reply.actions?.some((action) => action.label === label);
  const asksCredentials = reply.form?.kind === "credentials" && !page.isInSideJourney;
  const row = h(
    "div",
    { class: "exits" },
    isAside && button("link", say("back"), () => page.open(reply.stage)),
    hasOthers && button("link", say("ways.other"), () => page.open("ways")),
    button("link", isTaken ? say("journey.backToSignIn") : label, page.cancel),
  );
  return [asksCredentials && journeyLinks(), row];
}
