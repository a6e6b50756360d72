import { button, foreign } from "../controls.js";
import { h, icon } from "../dom.js";
import { demands } from "../visit.js";
import { factorNames, locale, parts, say } from "../words.js";

export function final(reply, page) {
  const when = new Intl.DateTimeFormat(locale, { dateStyle: "long", timeStyle: "short" });
  const user = h("strong", {}, foreign(reply.userId));
  return {
    title: say("final.title"),
    content: [
      h("p", { class: "done" }, icon("done"), h("span", {}, parts("final.welcome", { user }))),
      reply.lastLoginOn && h("p", {}, say("final.lastTime", { time: when.format(new Date(reply.lastLoginOn)) })),
      page.destination && h("a", { class: "primary", href: page.destination }, say("continue")),
    ],
  };
}

/** Signed in, but not with a factor that the page to come demands. */
export function tooWeak(reply, page) {
  return {
    title: say("ways.title"),
    problem: say("demand.unmet", { factors: factorNames(demands().factor) }),
    content: button("primary", say("demand.again"), page.cancel),
  };
}

/** There is no button, since signing in again would end here again. */
export function unmeetable() {
  return { title: say("ways.title"), problem: say("demand.impossible"), content: [] };
}

export function noCookies(reply, page) {
  if (location.protocol === "http:") console.warn("Stagedoor: on plain http, a browser may drop Secure cookies. See cookies.secure.");
  return { title: say("signIn"), problem: say("problem.noCookies"), content: button("primary", say("retry"), page.cancel) };
}
