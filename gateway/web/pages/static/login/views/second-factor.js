import { h } from "../dom.js";
import { exits, wayList } from "../ways.js";
import { say } from "../words.js";

export function secondFactor(reply, page) {
  return { title: say("ways.title"), content: [h("p", {}, say("ways.lead")), wayList(reply, page), exits(reply, page)] };
}

export function ways(reply, page) {
  return { title: say("ways.other"), content: [wayList(reply, page), exits(reply, page, true)] };
}
