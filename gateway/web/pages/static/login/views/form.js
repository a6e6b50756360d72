import { policyFor } from "../captcha.js";
import { config, own } from "../config.js";
import { button, foreign, form as plainForm, waiting } from "../controls.js";
import { h } from "../dom.js";
import { FIELDS } from "../fields/index.js";
import { owner } from "../fields/typed.js";
import { language } from "../language.js";
import { oneLine, prose, withLetters, withoutJourneyLinks } from "../markup.js";
import { reloadToAllow } from "../visit.js";
import { actionButtons, exits } from "../ways.js";
import { say } from "../words.js";
import { loading } from "./status.js";

const SHOWN_FIRST = ["qrCode", "recoveryCodes", "terms"];
// AM words these in English unless `tree.useUserLanguage` is set, and in any language that it lacks.
const STOCK_LABELS = { "User Name": "credentials.username", Username: "credentials.username", Password: "credentials.password", Next: "continue" };

function labelFor(text) {
  const key = !/^en\b/.test(language) && own(STOCK_LABELS, text);
  return key ? say(key) : withLetters(text);
}

const canDraw = ({ type, provider }) => own(FIELDS, type) && provider !== "unknown" && (type !== "relay" || config.hasRelay);

/** The same field of the same person has the same key after a restart, and if AM names it, in any language. */
function draftKey({ name, type, label, version }, kind, page) {
  if (type === "username" && kind === "credentials") return "userId";
  const isNamed = type === "username" || !name.startsWith(type);
  return JSON.stringify([page.isInSideJourney || page.isAtStart ? "" : page.userId, name, isNamed ? "" : label, version]);
}

export function form(reply, page) {
  const captcha = reply.form.fields.find((field) => field.type === "captcha" && canDraw(field));
  if (captcha && reloadToAllow(policyFor(captcha.provider))) return loading();
  const view = formOf(reply, page);
  return { ...view, content: [view.content, exits(reply, page)] };
}

function titleOf({ authId, form: { kind, header } }) {
  if (oneLine(header)) return oneLine(header);
  if (!authId) return say("form.mailed");
  return kind === "credentials" ? say("signIn") : (own(config.words, `form.${kind}`) ?? say("form.other"));
}

/** The reply's form with its buttons, for this view and for a passkey step that has one. */
export function formOf(reply, page, { offersPasskeys = false } = {}) {
  const { kind, description, fields, submitLabel, needsAction, pollAfter } = reply.form;
  const title = titleOf(reply);
  const lead = prose(kind === "credentials" ? withoutJourneyLinks(description) : description);
  if (!fields.every(canDraw)) {
    return { title, problem: say("problem.unsupportedStep"), content: [] };
  }
  const has = (...types) => fields.some(({ type }) => types.includes(type));
  // Password managers and the demo's panel know the usual two by these ids.
  const usualIds = { username: "userId", password: "password" };
  const drawn = fields.map((field, index) => {
    const isFirstOfType = fields.findIndex(({ type }) => type === field.type) === index;
    const id = (isFirstOfType && own(usualIds, field.type)) || `field-${index}`;
    const label = labelFor(field.label) || own(config.words, `credentials.${field.type}`) || title;
    const setting = { id, kind, page, offersPasskeys, draft: draftKey(field, kind, page), markup: field.label };
    return { name: field.name, ...FIELDS[field.type]({ ...field, label }, setting) };
  });
  const asked = drawn.filter(({ read }) => read);

  const values = async () => Object.fromEntries(await Promise.all(asked.map(async ({ name, read }) => [name, await read()])));
  const submit = (action) => page.act(async () => page.client.form(await values(), action?.id), { hasPassword });

  const actions = reply.actions ?? [];
  const buttons = needsAction ? actions.filter(({ provider }) => !provider) : [];
  const main = buttons[0];
  const others = actions.filter((action) => !buttons.includes(action));
  const onlyWaits = pollAfter !== undefined && !asked.length && !submitLabel;
  const hasSubmit = Boolean(reply.next?.includes("form") && !onlyWaits && (main || !needsAction));
  const hasProviders = others.some(({ provider }) => provider);
  const hasPassword = kind === "credentials" && has("password");
  const ownLabel = say(hasPassword ? "signIn" : hasProviders && !asked.length ? "form.local" : "continue");
  const label = labelFor(main?.label ?? submitLabel ?? ownLabel);
  const name = has("password", "newPassword") && !has("username") && owner(page, has("newPassword"));
  const element = plainForm(hasSubmit && foreign(label), () => submit(main), name, drawn.map(({ content }) => content));
  // A button such as Cancel must work on a form that is not filled in.
  const press = (action) =>
    hasSubmit && asked.length && element.checkValidity() ? submit(action) : page.act(() => page.client.action(action.id));

  const isUnseen = fields.length > 0 && fields.every(({ type }) => type === "relay") && !actions.length;
  if (isUnseen && page.mayGoAheadUnseen) setTimeout(submit);
  return {
    title: isUnseen ? say("loading") : title,
    problem: fields.some(({ errors }) => errors?.length) && say("form.faults"),
    isForReading: has(...SHOWN_FIRST),
    content: [
      lead,
      element,
      pollAfter !== undefined && waiting(say("form.waiting")),
      buttons.slice(hasSubmit ? 1 : 0).map((action) => button("secondary", foreign(labelFor(action.label)), () => press(action))),
      hasSubmit && hasProviders && h("p", { class: "or" }, say("form.or")),
      actionButtons(others, page),
    ],
  };
}
