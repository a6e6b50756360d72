// Where focus goes when a view opens, and what a screen reader then hears.

/** `isForReading` is for a view where focus in a field would skip what matters, and raise a phone's keyboard. */
export function placeFocus(heading, content, isForReading) {
  const controls = [...content.querySelectorAll("input, select")].filter((each) => !each.disabled && !each.closest("[hidden]"));
  const isBox = (control) => control?.matches("[type=text], [type=password]");
  const boxes = !isForReading && isBox(controls[0]) ? controls.filter(isBox) : [];
  const faulty = controls.find((control) => control.hasAttribute("aria-invalid"));
  const box = boxes.find(({ value, required }) => required && !value) ?? boxes.find(({ value }) => !value) ?? boxes[0];
  if (box && !faulty) describeByWhatPrecedes(box, content);
  const target = faulty ?? box ?? heading;
  // The heading is one element for all views, and is read out only as it gains focus.
  target.blur();
  target.focus();
}

/** Such as where the code was sent. */
function describeByWhatPrecedes(box, content) {
  const precedes = (text) => text.compareDocumentPosition(box) & Node.DOCUMENT_POSITION_FOLLOWING;
  const texts = [...content.querySelectorAll("p, .prose")].filter((text) => precedes(text) && !text.parentNode.closest(".prose, .field"));
  const ids = texts.map((text, index) => (text.id = `lead-${index}`));
  if (ids.length) box.setAttribute("aria-describedby", [...ids, box.getAttribute("aria-describedby") ?? ""].join(" ").trim());
}
