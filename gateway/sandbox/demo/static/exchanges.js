// The list of requests and replies, with the calls that the gateway made for each.

import { h } from "../login/dom.js";

const MOVE_FIELDS = ["start", "repeat", "form", "action", "passkey", "returned", "resendOtp", "passcode", "kbaAnswer", "nppi", "poll", "saveDevice", "cancel"];

function nameOf({ method, path, request }) {
  if (path !== "/authenticate") return `${method} ${path}`;
  if ("userId" in request) return "credentials";
  return MOVE_FIELDS.find((field) => field in request) ?? String(request.secondFactor ?? "no move");
}

function callLine({ service, operation, status, answered, asked }) {
  const steps = [answered.length && `answers ${answered.join(", ")}`, asked.length && `is asked ${asked.join(", ")}`];
  const note = h("span", { class: "hint" }, steps.filter(Boolean).join("; "));
  return h("li", {}, h("code", {}, `${service} ${operation} ${status ?? "no reply"}`), " ", note);
}

function json(caption, value) {
  return h("div", {}, h("h3", {}, caption), h("pre", {}, JSON.stringify(value, null, 2)));
}

function entry(exchange) {
  const { method, path, request, status, reply, calls, cookies, requestId } = exchange;
  const code = reply.failureReasons?.[0].code;
  const toAm = calls.filter((call) => call.service === "am").length;
  return h(
    "details",
    { "data-number": exchange.number },
    h(
      "summary",
      {},
      h("code", {}, nameOf(exchange), " → ", h("b", { class: code && "failed" }, [status, reply.stage, code].join(" "))),
      h("span", { class: "hint" }, `${toAm} AM call${toAm === 1 ? "" : "s"}`),
    ),
    h("div", { class: "bodies" }, json(`${method} ${path}`, request), json(`Reply: ${status}`, reply)),
    cookies.length > 0 && h("p", { class: "hint" }, "Set-Cookie: ", h("code", {}, cookies.join(", "))),
    h("h3", {}, "Calls for ", h("code", {}, `X-Request-Id: ${requestId}`)),
    calls.length ? h("ol", {}, calls.map(callLine)) : h("p", { class: "hint" }, "None."),
  );
}

/** Newest first. Entries that are there already are left alone, so that an open one stays open. */
export function showExchanges(list, exchanges) {
  const shown = new Map([...list.children].map((element) => [Number(element.dataset.number), element]));
  for (const exchange of exchanges) if (!shown.delete(exchange.number)) list.prepend(entry(exchange));
  for (const gone of shown.values()) gone.remove();
}
