import { button, waiting } from "../controls.js";
import { exits } from "../ways.js";
import { say } from "../words.js";

export function loading() {
  return { title: say("loading"), content: waiting() };
}

/** A sign-in is under way, and the gateway could not be asked how far it had come. */
export function unreachable() {
  const retry = button("primary", say("continue"), () => location.reload());
  return { title: say("signIn"), problem: say("problem.offline"), content: retry };
}

export function unknown(reply, page) {
  return { title: say("signIn"), problem: say("problem.unsupportedStep"), content: exits(reply, page) };
}
