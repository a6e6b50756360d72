import { askForPasskey } from "../../stagedoor.js";
import { VERBATIM, button, field, form as plainForm, input } from "../controls.js";
import { h } from "../dom.js";
import { complain } from "../messages.js";
import { actionButtons, exits } from "../ways.js";
import { say } from "../words.js";
import { formOf } from "./form.js";

const PROBLEMS = {
  unsupported: "passkey.unsupported",
  NotAllowedError: "passkey.cancelled",
  AbortError: "passkey.cancelled",
  InvalidStateError: "passkey.exists",
};

export function passkey(reply, page) {
  const { ceremony, mediation } = reply.passkey;
  const isSupported = Boolean(globalThis.PublicKeyCredential);
  const isAutofill = ceremony === "get" && mediation === "conditional";
  const { signal } = page;
  const send = (response) => page.act(() => page.client.passkey(response));
  // The journey hears of an error only when the user gives up, since it may allow no second try.
  let error = isSupported ? "NotAllowedError" : "unsupported";
  let request = new AbortController();
  let asking = Promise.resolve();
  signal.addEventListener("abort", () => request.abort());

  /** `how` is "autofill", "unasked" or "clicked". A browser takes one request at a time. */
  async function ask(how) {
    request.abort();
    const mine = (request = new AbortController());
    if (isAutofill) await asking;
    if (mine.signal.aborted) return;
    asking = askForPasskey(reply.passkey, { signal: mine.signal, mediation: how === "autofill" ? mediation : undefined });
    const response = await asking;
    if (mine.signal.aborted) return;
    if (!("error" in response)) return send(response);
    if (how === "autofill") return;
    error = response.error;
    // Safari refuses a prompt that no click led to, with the same error as for a user who cancels.
    if (how === "clicked" || error !== "NotAllowedError") complain(say(PROBLEMS[error] ?? "passkey.failed"));
    offerAutofill();
  }

  async function offerAutofill() {
    const isAvailable = isAutofill && (await globalThis.PublicKeyCredential?.isConditionalMediationAvailable?.());
    if (isAvailable && !signal.aborted) ask("autofill");
  }

  if (isAutofill) offerAutofill();
  else if (ceremony === "get" && isSupported && page.mayGoAhead) queueMicrotask(() => ask("unasked"));

  const prompt = (look) => isSupported && button(look, say(`passkey.${ceremony}`), () => ask("clicked"));
  const without = (look) => button(look, say("passkey.without"), () => send({ error }));
  if (reply.form && reply.next.includes("form")) {
    const { title, content, problem } = formOf(reply, page, { offersPasskeys: isAutofill });
    return { title, problem, content: [content, prompt("secondary"), without("secondary"), exits(reply, page)] };
  }
  // The browser offers passkeys only among the suggestions of such a field.
  const name = input("userId", { autocomplete: "username webauthn", required: false, ...VERBATIM });
  return {
    title: say(`passkey.${ceremony}Title`),
    problem: !isSupported && say("passkey.unsupported"),
    content: [
      isSupported && h("p", {}, say(`passkey.${ceremony}Lead`)),
      isSupported && isAutofill && plainForm(false, () => ask("clicked"), field(say("credentials.username"), name)),
      prompt("primary"),
      actionButtons(reply.actions, page),
      without(isSupported ? "secondary" : "primary"),
      exits(reply, page),
    ],
  };
}
