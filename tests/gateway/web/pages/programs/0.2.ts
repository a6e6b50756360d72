// A program written for release 0.2. It must compile against that release's types and against today's.

import { Stagedoor, askForPasskey, followRedirect } from "stagedoor-client";
import type { Demands, Factor, Field, FormValue, Offered, Session, SignedIn } from "stagedoor-client";

const client = new Stagedoor({ storage: null });
const demands: Demands = { role: "Admin", factor: ["passkey", "app"], maxAge: 300 };
const labels: Partial<Record<Factor, string>> = { otp: "a code" };

let user = await client.session(demands);
const checked: SignedIn | null = user;
const plain: Session | null = checked;
if (user) {
  const factor: Factor = user.factor;
  const { signedInAt } = user;
  console.log(labels[user.factor], factor, signedInAt.slice(0, 10), plain?.roles);
  // @ts-expect-error There is no such factor.
  user.factor === "fax";
}
const mock: SignedIn = { userId: "user", roles: [], accessExpiresIn: 1, factor: "otp", signedInAt: "" };
user = mock;

const valueOf = (field: Field): FormValue => (field.type === "captcha" ? `${field.provider} ${field.siteKey}` : field.label);

let reply = (await client.resume()) ?? (await client.start({ journey: "register", resume: { suspendedId: "id" } }));
if (reply.stage === "passkey") reply = await client.passkey(await askForPasskey(reply.passkey, { mediation: "conditional" }));
if (reply.stage === "form") reply = await client.form(Object.fromEntries(reply.form.fields.map((each) => [each.name, valueOf(each)])));
if ("authId" in reply) for (const { id } of reply.actions ?? []) reply = await client.action(id);
if (reply.stage === "redirect") followRedirect(reply.redirect);
reply = await client.returned({ code: "code" });

const offered: Offered | null = client.offered;
console.log(offered?.authenticators, reply.failureReasons?.[0]?.endedByJourney, await client.logout({ everywhere: true }));
