// The user's authenticator app: its code, its camera and its push messages.

import { h } from "../login/dom.js";
import { filler, hint, note, row } from "./parts.js";

/** As the real app does, it shows the right number among two others. */
function numbersAround(number) {
  const others = [29, 61].map((step) => String(10 + ((Number(number) - 10 + step) % 90)));
  return [number, ...others].sort();
}

/** `tap` makes a button that posts to the sandbox and then shows a line of news. */
export function authenticator(tap, userId, app) {
  if (!app) return hint("A user’s app appears once they begin to sign in.");
  const answer = (label, fields, news) => tap(label, "/sandbox/user/answer_push", { userId, ...fields }, news);
  const push = ({ text, number }) =>
    h(
      "div",
      { class: "phone" },
      h(
        "div",
        { class: number ? "prompt numbered" : "prompt" },
        h("p", {}, text, number && ". Tap the number that the page shows."),
        row(
          number ? numbersAround(number).map((each) => answer(each, { number: each }, `Tapped ${each}.`)) : answer("Approve", {}, "Approved."),
          answer("Deny", { approve: false }, "Denied."),
        ),
      ),
    );
  const code = (value, what) => value && row(filler(value, { passcode: value }, "Fill in"), note(what));
  return [
    app.pushes.map(push),
    app.qrCode && row(tap("Scan the QR code", "/sandbox/user/scan", { userId, uri: app.qrCode }, "Scanned.")),
    code(app.code, "the app’s code, good once") ?? hint(`The app makes no codes for ${userId} yet.`),
    code(app.recoveryCode, "a recovery code"),
  ];
}
