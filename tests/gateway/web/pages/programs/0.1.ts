// A program written for release 0.1. It must compile against that release's types and against today's.

import { Stagedoor, StagedoorError, devicePrint } from "stagedoor-client";
import type { ContactOption, FinalReply, Options, Reply, Session, Tokens } from "stagedoor-client";

const options: Options = { baseUrl: "https://signin.example.org", clientId: "site", retries: 2, timeoutSeconds: 5, fetch };
const client = new Stagedoor(options);
const tokens: Tokens = { accessToken: "a", refreshToken: "r" };

let user = await client.session(tokens);
const known: Session | null = user;
const renewed = await client.refresh(tokens);
if (renewed.status === "success") user = renewed;

let reply: Reply = await client.credentials("user", "password", { devicePrint: devicePrint(), destinationInfo: "tax" });
if (reply.stage === "secondFactor") {
  const contacts: ContactOption[] = reply.otp.contactOptions;
  for (const { id } of contacts) reply = await client.otp({ contactId: id, channel: "email" });
}
if (reply.stage === "otp") reply = await client.resendOtp(reply.delivery);
if (reply.stage === "otp") reply = await client.passcode("123456");
if (reply.stage === "kba") reply = await client.kbaAnswer(reply.kbaQuestion);
if (reply.stage === "nppi") reply = await client.nppi({ accountIdentifier: "1", lastName: "A", birthDate: "1990-01-31" });
if (reply.stage === "approval") reply = await client.waitForApproval({ signal: new AbortController().signal });
if (reply.stage === "device") reply = await client.saveDevice(true);
if (reply.stage === "final") user = reply;

const mock: FinalReply = {
  ...{ status: "success", stage: "final", userId: "user", roles: [], accessExpiresIn: 1, now: "", lastLoginOn: null, aii: "" },
  ...{ isDeviceTrusted: false, destinationLocation: "/", accessInfo: { scope: "", expires_in: 1 }, authorizationClaims: {} },
};
user = mock;
user = known;
user = { userId: "user", roles: [], accessExpiresIn: 1 };

await Promise.all([client.kba(), client.approval("id"), client.poll(), client.cancel(), client.logout(tokens)]).catch(
  (error) => error instanceof StagedoorError && console.log(error.message, user?.userId, client.reply?.stage),
);
