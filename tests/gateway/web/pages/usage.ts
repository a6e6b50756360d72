// Only type-checked. Each @ts-expect-error fails the check if its line is accepted.

import { Stagedoor, askForPasskey, followRedirect } from "stagedoor-client";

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

if (reply.stage === "passkey") await client.passkey(await askForPasskey(reply.passkey, { mediation: "conditional" }));
if (reply.stage === "redirect") followRedirect(reply.redirect);
if (reply.stage === "form") {
  for (const field of reply.form.fields) {
    if (field.type === "choice") await client.form({ [field.name]: field.options[0].id });
    // @ts-expect-error Codes belong to one type of field.
    field.codes;
  }
  // @ts-expect-error The notice of a mailed link has no authId.
  reply.authId;
}
await client.session({ role: ["Admin"], factor: "passkey", maxAge: 300 });
await client.logout({ everywhere: true, forgetDevices: true });
(await new Stagedoor({ language: "de" }).session())?.factors?.includes("passkey");
// @ts-expect-error There is no such factor.
(await client.session())?.factors?.includes("fax");
// @ts-expect-error There may be nothing to resume.
(await client.resume()).stage;
