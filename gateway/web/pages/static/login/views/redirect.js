import { followRedirect } from "../../stagedoor.js";
import { button } from "../controls.js";
import { h } from "../dom.js";
import { keepLanguage } from "../language.js";
import { beginTrip, hasUsedProvider } from "../providers.js";
import { dropFromAddress, reloadToAllow } from "../visit.js";
import { actionButtons, exits } from "../ways.js";
import { say } from "../words.js";

export function redirect(reply, page) {
  const title = say("redirect.title", { host: new URL(reply.redirect.url).host });
  // The sign-in could not be found again on the way back.
  if (!page.isSaved) return { title, problem: say("problem.noStorage"), content: exits(reply, page) };
  const go = () => {
    if (reply.redirect.method === "POST" && reloadToAllow("post")) return;
    // Or Back from the provider would post again at once.
    dropFromAddress("allow");
    beginTrip(reply);
    keepLanguage();
    followRedirect(reply.redirect);
  };
  if (page.mayGoAhead && (page.hasActed || !hasUsedProvider())) queueMicrotask(go);
  return {
    title,
    content: [
      h("p", {}, say("redirect.lead")),
      button("primary", say("continue"), go),
      actionButtons(reply.actions, page),
      exits(reply, page),
    ],
  };
}
