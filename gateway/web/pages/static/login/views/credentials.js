import { VERBATIM, button, field, form, input, secretField } from "../controls.js";
import { h } from "../dom.js";
import { journeyLinks } from "../ways.js";
import { say } from "../words.js";

export function credentials(reply, page) {
  const user = input("userId", { autocomplete: "username", value: page.userId, dir: "auto", "data-draft": "userId", ...VERBATIM });
  const password = input("password", { autocomplete: "current-password", ...VERBATIM });
  return {
    title: say("signIn"),
    content: [
      form(
        say("signIn"),
        (values) => page.signIn(values.userId, values.password),
        field(say("credentials.username"), user),
        secretField(say("credentials.password"), password),
      ),
      journeyLinks(),
    ],
  };
}

/** For a page that begins with `start`, where starting again unasked could go on for ever. */
export function start(reply, page) {
  return { title: say("signIn"), content: [button("primary", say("continue"), () => page.start()), journeyLinks()] };
}

/** A mail scanner may open a link and run its scripts, which would use the link up. It presses nothing. */
export function mailedLink(reply, page) {
  return { title: say("link.title"), content: [h("p", {}, say("link.lead")), button("primary", say("continue"), page.followLink)] };
}
