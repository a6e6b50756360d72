// Fields that are ticked or picked.

import { VERBATIM, field as labelled, foreign, input } from "../controls.js";
import { h } from "../dom.js";
import { prose, withLetters } from "../markup.js";
import { say } from "../words.js";
import { ruleList } from "./rules.js";

const ticked = (control, label) => h("label", { class: "tick" }, control, h("span", {}, label));

/** AM's `required` means that it wants an answer, and "no" is one. */
export function boolean(field, { id, draft, markup }) {
  const control = h("input", { id, name: `form.${field.name}`, type: "checkbox", checked: field.value === true, "data-draft": draft });
  // A consent often links to what is consented to.
  const content = h("div", { class: "field" }, ticked(control, prose(markup, "span") ?? foreign(field.label)), ruleList(field, control));
  return { content, read: () => control.checked };
}

export function choice(field, { id, draft }) {
  const radio = ({ id: value, label }, index) =>
    input(`form.${field.name}`, { id: `${id}-${index}`, type: "radio", value, checked: value === field.value, "data-draft": draft + label });
  const radios = field.options.map(radio);
  const rows = radios.map((control, index) => ticked(control, foreign(withLetters(field.options[index].label))));
  return {
    content: h("fieldset", { class: "field choice" }, h("legend", {}, foreign(field.label)), rows),
    read: () => radios.find(({ checked }) => checked)?.value,
  };
}

export function terms(field, { id, draft }) {
  const control = input(`form.${field.name}`, { id, type: "checkbox", "data-draft": draft });
  // It scrolls, so a keyboard must be able to reach it.
  const text = h("section", { class: "terms", tabindex: "0", "aria-label": say("form.terms") }, prose(field.text));
  return { content: h("div", { class: "field" }, text, ticked(control, say("form.accept"))), read: () => true };
}

export function question(field, { id }) {
  const name = `form.${field.name}`;
  const offered = field.options.map(({ label }) => h("option", { value: label }, withLetters(label)));
  const writesOwn = field.allowsOwn || !offered.length;
  const list = h("select", { id, name, dir: "auto" }, offered, writesOwn && h("option", { value: "" }, say("form.ownQuestion")));
  // A step asks for several questions, and AM refuses the same one twice without saying so.
  queueMicrotask(() => {
    const place = [...(list.form?.querySelectorAll("select") ?? [])].indexOf(list);
    if (!list.dataset.isKept && place > 0) list.selectedIndex = Math.min(place, list.length - 1);
    showOwn();
  });
  const written = input(`${name}.question`, { id: `${id}-own`, autocomplete: "off" });
  const answer = input(`${name}.answer`, { id: `${id}-answer`, autocomplete: "off", ...VERBATIM });
  const ownField = labelled(say("form.question"), written);
  const showOwn = () => (ownField.hidden = written.disabled = list.value !== "");
  // At once too, or focus could be given to a box that is then hidden.
  showOwn();
  list.addEventListener("change", () => ((list.dataset.isKept = "yes"), showOwn()));
  return {
    content: [labelled(foreign(field.label), list), ownField, labelled(say("form.answer"), answer), ruleList(field, answer)],
    read: () => ({ question: list.value || written.value, answer: answer.value }),
  };
}
