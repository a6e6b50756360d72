// AM's own page renders its texts as HTML, so administrators write tags in them. Here they only ever become text.

const BREAK = /<(?:br\s*\/?|\/(?:p|div|li|h[1-6]))>\n?/gi;
const FORMATTING = /<\/?(?:a|b|i|u|p|em|strong|small|span|div|center|font|ul|ol|li|h[1-6])(?:\s[^<>]*)?>/gi;
const LINK = /<a\s[^<>]*?href=["'](https?:[^"'<>]*)["'][^<>]*>([^<]*)<\/a>/gi;
const INTO_AMS_PAGE = /<a\s[^<>]*?href=["'][^"'<>]*#\/?service\//i;
const ENTITIES = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: "\u00a0", copy: "©" };

function character(entity, name) {
  if (name[0] !== "#") return typeof ENTITIES[name] === "string" ? ENTITIES[name] : entity;
  const point = Number(`0${name.slice(1)}`);
  return point > 0 && point <= 0x10ffff ? String.fromCodePoint(point) : entity;
}

/** Without its formatting tags, and with each link's address written out. Any other tag stays as it is. */
export function readable(text = "") {
  return text
    .replace(BREAK, "\n")
    .replace(LINK, (_, address, label) => (label.trim() === address ? address : `${label} (${address})`))
    .replace(FORMATTING, "")
    .replace(/&(#\d+|#x[\da-f]+|[a-z]+);/gi, character)
    .replace(/\n{3,}/g, "\n\n")
    .trim();
}

/** Without the lines that link to other journeys in AM's own page. They lead nowhere here, and this page has its own. */
export function withoutJourneyLinks(text = "") {
  const lines = text.replace(BREAK, "\n").split("\n");
  return lines.filter((line) => !INTO_AMS_PAGE.test(line)).join("\n");
}
