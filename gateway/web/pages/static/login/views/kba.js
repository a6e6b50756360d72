import { VERBATIM, field, foreign, form, input } from "../controls.js";
import { actionButtons, exits } from "../ways.js";
import { say } from "../words.js";

export function kba(reply, page) {
  const answer = field(foreign(reply.kbaQuestion), input("kbaAnswer", { autocomplete: "off", ...VERBATIM }));
  return {
    title: say("kba.title"),
    content: [
      form(say("continue"), ({ kbaAnswer }) => page.act(() => page.client.kbaAnswer(kbaAnswer)), answer),
      actionButtons(reply.actions, page),
      exits(reply, page),
    ],
  };
}
