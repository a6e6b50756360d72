import { button } from "../controls.js";
import { h } from "../dom.js";
import { say } from "../words.js";

export function device(reply, page) {
  const answer = (save) => () => page.act(() => page.client.saveDevice(save));
  return {
    title: say("device.title"),
    content: [
      h("p", {}, say("device.lead")),
      button("primary", say("device.yes"), answer(true)),
      button("secondary", say("device.no"), answer(false)),
    ],
  };
}
