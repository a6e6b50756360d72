import { VERBATIM, field, form, input } from "../controls.js";
import { h } from "../dom.js";
import { exits } from "../ways.js";
import { locale, say } from "../words.js";

const DATE_PARTS = ["year", "month", "day"];

/** The gateway reads digits of any script and drops what is invisible, so only a missing zero is added. */
function twoDigits(typed) {
  return typed.match(/\p{Nd}/gu)?.length === 1 ? `0${typed.trim()}` : typed.trim();
}

export function nppi(reply, page) {
  // Three boxes, since a date picker makes one page back through decades.
  const box = (part) =>
    field(say(`nppi.${part}`), input(`nppi.birthDate.${part}`, { autocomplete: `bday-${part}`, inputmode: "numeric" }));
  const order = new Intl.DateTimeFormat(locale).formatToParts().map(({ type }) => type);
  const boxes = [...DATE_PARTS].sort((one, other) => order.indexOf(one) - order.indexOf(other)).map(box);
  const submit = (values) => {
    const birthDate = DATE_PARTS.map((part) => twoDigits(values[`nppi.birthDate.${part}`])).join("-");
    const [accountIdentifier, lastName] = [values["nppi.accountIdentifier"], values["nppi.lastName"]];
    page.act(() => page.client.nppi({ accountIdentifier, lastName, birthDate }));
  };
  const number = input("nppi.accountIdentifier", { autocomplete: "off", inputmode: "numeric", dir: "ltr", ...VERBATIM });
  return {
    title: say("nppi.title"),
    content: [
      form(
        say("continue"),
        submit,
        field(say("nppi.accountIdentifier"), number),
        field(say("nppi.lastName"), input("nppi.lastName", { autocomplete: "family-name", spellcheck: "false" })),
        h("fieldset", { class: "date" }, h("legend", {}, say("nppi.birthDate")), boxes),
      ),
      exits(reply, page, reply.stage !== "nppi"),
    ],
  };
}
