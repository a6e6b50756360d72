import { foreign, leftToRight, opener, qrImage, waiting } from "../controls.js";
import { countdown, h } from "../dom.js";
import { prose } from "../markup.js";
import { actionButtons, exits } from "../ways.js";
import { parts, say } from "../words.js";

export function approval(reply, page) {
  const { provider, challenge, message, qrCode, redirectUrl, link } = reply.approval;
  const isAMs = provider === "forgerock";
  const image = qrImage(qrCode);
  const vendorPage = opener("primary", redirectUrl, say("approval.openPage"));
  const app = opener("secondary", link, say("qr.openApp"));
  const lead = isAMs ? "push" : vendorPage ? "inTab" : image ? "scan" : app ? "inApp" : "sent";
  const device = page.deviceName ? h("strong", {}, foreign(page.deviceName)) : say("approval.yourDevice");
  // AM's app offers several numbers to choose from, while a vendor's shows one code to compare.
  const number = challenge && { challenge: h("strong", {}, leftToRight(challenge)) };
  return {
    title: say("approval.title"),
    content: [
      message && (isAMs ? prose(message) : h("p", {}, foreign(message))),
      h("p", {}, parts(`approval.${lead}`, { device })),
      number && h("p", { class: "challenge" }, parts(isAMs ? "approval.number" : "approval.challenge", number)),
      image,
      vendorPage,
      app,
      waiting(parts("approval.waiting", { time: countdown(page.approvalEndsAt, page.signal) })),
      actionButtons(reply.actions, page),
      exits(reply, page),
    ],
  };
}
