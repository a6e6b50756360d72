// One view for each stage. A view is a title and its content; `page` is what page.js lets it do.

import { countdown, h, icon, safeUrl } from "./dom.js";

const SEND = { email: "Email me a code", sms: "Text me a code", voice: "Call me with a code" };
const SENT = { email: "We emailed a code to ", sms: "We texted a code to ", voice: "We’re calling with a code on " };
const VERBATIM = { autocapitalize: "none", autocorrect: "off", spellcheck: "false" };

function input(name, attributes) {
  return h("input", { id: name, name, type: "text", required: true, ...attributes });
}

function field(label, control, ...beside) {
  const caption = h("label", { for: control.id }, label);
  return h("div", { class: "field" }, caption, h("div", { class: "control" }, control, beside));
}

function form(label, submit, ...fields) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(Object.fromEntries(new FormData(event.target)));
  };
  return h("form", { method: "post", onsubmit }, fields, h("button", { class: "primary" }, label));
}

function button(look, label, onclick) {
  return h("button", { type: "button", class: look, onclick }, label);
}

function revealer(secret, what) {
  const toggle = button("reveal", "Show", () => show(secret.type === "password"));
  const show = (isShown) => {
    secret.type = isShown ? "text" : "password";
    toggle.textContent = isShown ? "Hide" : "Show";
    toggle.setAttribute("aria-label", `${toggle.textContent} ${what}`);
  };
  show(false);
  // A browser keeps what was submitted from a text field, and suggests it to the next person.
  queueMicrotask(() => secret.form?.addEventListener("submit", () => show(false), { capture: true }));
  return toggle;
}

/** Each way to prove oneself that `next` allows. Only `secondFactor` lists them, so the page keeps its list. */
function ways(reply, page) {
  const { client, act, offered } = page;
  const allows = (move) => reply.next.includes(move);
  const send = reply.stage === "otp" ? "resendOtp" : "otp";
  const approvals = (allows("approval") && offered?.authenticators) || [];
  const contacts = (allows(send) && offered?.otp.contactOptions) || [];
  return [
    ...approvals.map(({ id, description }) => ({
      kind: "approval",
      label: "Approve on your device",
      detail: description,
      take: () => page.askApproval(id, description),
    })),
    ...contacts.flatMap(({ id, channels, description }) =>
      channels.map((channel) => ({
        kind: channel,
        label: SEND[channel],
        detail: description,
        isCurrent: reply.delivery?.contactId === id && reply.delivery.channel === channel,
        take: () => act(() => client[send]({ contactId: id, channel })),
      })),
    ),
    allows("kba") && { kind: "kba", label: "Answer a security question", take: () => act(() => client.kba()) },
    allows("nppi") && {
      kind: "nppi",
      label: "Confirm your personal details",
      isCurrent: reply.stage === "nppi",
      take: () => page.open("nppi"),
    },
  ].filter((way) => way && !way.isCurrent);
}

function wayList(reply, page) {
  const row = ({ kind, label, detail, take }) => {
    const text = h("span", {}, h("strong", {}, label), " ", detail && h("small", {}, detail));
    return h("li", {}, button("way", [icon(kind), text], take));
  };
  return h("ul", { class: "ways" }, ways(reply, page).map(row));
}

function exits(reply, page, isAside = false) {
  const hasOthers = !isAside && reply.stage !== "secondFactor" && ways(reply, page).length > 0;
  return h(
    "div",
    { class: "exits" },
    isAside && button("link", "Back", () => page.open(reply.stage)),
    hasOthers && button("link", "Try another way", () => page.open("ways")),
    button("link", "Cancel", page.cancel),
  );
}

function credentials(reply, page) {
  const user = input("userId", { autocomplete: "username", maxlength: 256, value: page.userId, ...VERBATIM });
  const password = input("password", { autocomplete: "current-password", ...VERBATIM });
  return {
    title: "Sign in",
    content: form(
      "Sign in",
      (values) => page.signIn(values.userId, values.password),
      field("Username", user),
      field("Password", password, revealer(password, "password")),
    ),
  };
}

function secondFactor(reply, page) {
  return {
    title: "Confirm it’s you",
    content: [h("p", {}, "Choose how to finish signing in."), wayList(reply, page), exits(reply, page)],
  };
}

function otherWays(reply, page) {
  return { title: "Try another way", content: [wayList(reply, page), exits(reply, page, true)] };
}

function otp(reply, page) {
  const { client, act } = page;
  const contact = page.offered?.otp.contactOptions.find(({ id }) => id === reply.delivery?.contactId);
  const where = h("strong", { class: "contact" }, contact?.description ?? "you");
  const resend = (look, label) =>
    reply.next.includes("resendOtp") && button(look, label, () => act(() => client.resendOtp(), "We sent a new code."));
  if (!reply.next.includes("passcode")) {
    return {
      title: "Get your code",
      content: [h("p", {}, "We tried ", where, "."), resend("primary", "Try sending again"), exits(reply, page)],
    };
  }
  const code = input("passcode", { autocomplete: "one-time-code", inputmode: "numeric", class: "code", ...VERBATIM });
  return {
    title: "Enter your code",
    content: [
      h("p", {}, SENT[reply.delivery.channel], where, ". Never share it with anyone."),
      form("Continue", ({ passcode }) => act(() => client.passcode(passcode)), field("Code", code)),
      resend("secondary", "Send a new code"),
      exits(reply, page),
    ],
  };
}

function kba(reply, page) {
  const answer = field(reply.kbaQuestion, input("kbaAnswer", { autocomplete: "off", ...VERBATIM }));
  return {
    title: "Answer your security question",
    content: [
      form("Continue", ({ kbaAnswer }) => page.act(() => page.client.kbaAnswer(kbaAnswer)), answer),
      exits(reply, page),
    ],
  };
}

function nppi(reply, page) {
  // Three boxes, since a date picker makes one page back through decades.
  const datePart = (label, part, pattern, maxlength) =>
    field(label, input(`nppi.birthDate.${part}`, { autocomplete: `bday-${part}`, inputmode: "numeric", pattern, maxlength }));
  const submit = (values) => {
    const parts = ["year", "month", "day"].map((part) => values[`nppi.birthDate.${part}`].padStart(2, "0"));
    const [accountIdentifier, lastName] = [values["nppi.accountIdentifier"], values["nppi.lastName"]];
    page.act(() => page.client.nppi({ accountIdentifier, lastName, birthDate: parts.join("-") }));
  };
  const number = input("nppi.accountIdentifier", { autocomplete: "off", inputmode: "numeric", ...VERBATIM });
  return {
    title: "Confirm your personal details",
    content: [
      form(
        "Continue",
        submit,
        field("Social Security or account number", number),
        field("Last name", input("nppi.lastName", { autocomplete: "family-name", spellcheck: "false" })),
        h(
          "fieldset",
          { class: "date" },
          h("legend", {}, "Date of birth"),
          datePart("Month", "month", "[0-9]{1,2}", 2),
          datePart("Day", "day", "[0-9]{1,2}", 2),
          datePart("Year", "year", "[0-9]{4}", 4),
        ),
      ),
      exits(reply, page, reply.stage !== "nppi"),
    ],
  };
}

function approval(reply, page) {
  const { challenge, qrCode } = reply.approval;
  const [vendorPage, appLink] = [safeUrl(reply.approval.redirectUrl), safeUrl(reply.approval.link)];
  const hasCode = qrCode?.startsWith("data:image/");
  const device = h("strong", {}, page.deviceName);
  let lead = ["We sent a request to ", device, ". Open it there and approve."];
  if (vendorPage) lead = ["Confirm with ", device, " in a new tab, then come back to this one."];
  else if (hasCode) lead = ["Scan this code with your authenticator app, then approve."];
  else if (appLink) lead = ["Open your authenticator app, then approve."];
  const opener = (look, href, label) => h("a", { class: look, href, target: "_blank", rel: "noopener noreferrer" }, label);
  return {
    title: "Approve this sign-in",
    content: [
      h("p", {}, lead),
      challenge && h("p", { class: "challenge" }, "Approve only if it shows ", h("strong", {}, challenge)),
      hasCode && h("img", { class: "qr", src: qrCode, alt: "QR code for your authenticator app" }),
      vendorPage && opener("primary", vendorPage, "Open the approval page"),
      appLink && opener("secondary", appLink, "Open the app on this device"),
      h(
        "p",
        { class: "waiting" },
        h("span", { class: "spinner" }),
        h("span", {}, "Waiting for you (", countdown(page.approvalEndsAt, page.signal), " left)"),
      ),
      exits(reply, page),
    ].filter(Boolean),
  };
}

function device(reply, page) {
  const answer = (save) => () => page.act(() => page.client.saveDevice(save));
  return {
    title: "Remember this device?",
    content: [
      h("p", {}, "Next time, your password will be enough in this browser. Choose this only if nobody else uses it."),
      button("primary", "Remember this device", answer(true)),
      button("secondary", "Not now", answer(false)),
    ],
  };
}

function final(reply, page) {
  const when = new Intl.DateTimeFormat(undefined, { dateStyle: "long", timeStyle: "short" });
  return {
    title: "You’re signed in",
    content: [
      h("p", { class: "done" }, icon("done"), h("span", {}, "Welcome, ", h("strong", {}, reply.userId), ".")),
      reply.lastLoginOn && h("p", {}, `You last signed in on ${when.format(new Date(reply.lastLoginOn))}.`),
      page.destination && h("a", { class: "primary", href: page.destination }, "Continue"),
    ],
  };
}

export const VIEWS = { credentials, secondFactor, ways: otherWays, otp, kba, nppi, approval, device, final };
