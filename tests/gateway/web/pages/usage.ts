// Only type-checked. Each @ts-expect-error fails the check if its line is accepted.

import { Stagedoor } from "../../../../gateway/web/pages/static/stagedoor.js";

const client = new Stagedoor({ clientId: "site" });
const reply = await client.credentials("user", "password", { token: { type: "recaptchav3", value: "token" } });

if (reply.stage === "kba") await client.kbaAnswer(reply.kbaQuestion);
if (reply.stage === "otp") await client.resendOtp(reply.delivery);
if (reply.stage === "approval") await client.waitForApproval({ signal: AbortSignal.timeout(reply.approval.expiresIn) });
if (reply.stage === "final") location.assign(reply.destinationLocation);

// @ts-expect-error A question belongs to one stage.
reply.kbaQuestion;
// @ts-expect-error There is no such channel.
client.otp({ contactId: "id", channel: "fax" });
// @ts-expect-error Nobody may be signed in.
(await client.session()).userId;
// @ts-expect-error A refresh may fail.
(await client.refresh()).accessInfo;
