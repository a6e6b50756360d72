import { VERBATIM, button, field, form, input, leftToRight } from "../controls.js";
import { h } from "../dom.js";
import { actionButtons, exits } from "../ways.js";
import { parts, say } from "../words.js";

export function otp(reply, page) {
  const { client, act } = page;
  const { source = "message", delivery, next } = reply;
  const sentTo = client.offered?.otp.contactOptions.find(({ id }) => id === delivery?.contactId);
  const contact = sentTo && h("strong", { class: "contact" }, leftToRight(sentTo.description));
  const resend = (look, key) =>
    next.includes("resendOtp") && button(look, say(key), () => act(() => client.resendOtp(), { notice: say("otp.resent") }));
  const others = [actionButtons(reply.actions, page), exits(reply, page)];
  if (!next.includes("passcode")) {
    const tried = contact && h("p", {}, parts("otp.unsent", { contact }));
    return { title: say("otp.unsentTitle"), content: [tried, resend("primary", "otp.retry"), others] };
  }
  // Recovery codes have letters, which a phone's number pad lacks.
  const keyboard = source === "recovery" ? { autocomplete: "off" } : { autocomplete: "one-time-code", inputmode: "numeric" };
  const code = input("passcode", { class: "code", dir: "ltr", ...keyboard, ...VERBATIM });
  return {
    title: say(source === "recovery" ? "otp.recoveryTitle" : "otp.title"),
    content: [
      h("p", {}, parts(`otp.${contact ? delivery.channel : source}`, { contact })),
      form(say("continue"), ({ passcode }) => act(() => client.passcode(passcode)), field(say("otp.code"), code)),
      delivery && resend("secondary", "otp.resend"),
      others,
    ],
  };
}
