// AM's own page renders its texts as HTML, so administrators write tags and entities in them.
// The browser parses each text in a document where nothing runs or loads. What is shown is then built anew
// from a list of what is allowed, so no element or attribute of AM's ever reaches the page.

import { h, safeUrl } from "./dom.js";
import { say } from "./words.js";

const words = (text) => new Set(text.split(" "));
const BLOCKS = words("p div blockquote pre hr br ul ol li dl dt dd table caption thead tbody tfoot tr th td h1 h2 h3 h4 h5 h6");
const INLINE = words("b strong i em u s del ins sub sup small mark code q abbr span bdi");
const LIKE_DIV = words("address article aside center details figcaption figure footer header main nav section summary");
const NOT_FOR_READING = words("script style template iframe object noscript noembed noframes title svg math");
const ATTRIBUTES = words("dir lang title start reversed type value colspan rowspan scope");
const LINK_SCHEMES = /^(?:https?|mailto|tel):/;

const TAG_OR_SIGN = /<!--[^]*?-->|<!doctype[^<>]*>|<(\/?)([a-z][a-z\d]*(?::[a-z]+)?)(?:[\s/][^<>]*)?>|<|&(?!#?\w+;)/gi;
const LINE_END = /<(?:br\s*\/?|\/(?:p|div|li|h[1-6]))>|\n/gi;
const INTO_AMS_PAGE = /<a\s[^<>]*?href=["'][^"'<>]*#\/?service\//i;

const inert = globalThis.trustedTypes?.createPolicy("inert", { createHTML: (html) => html });

function parse(html) {
  const whole = `<!doctype html><body>${html}`;
  return new DOMParser().parseFromString(inert?.createHTML(whole) ?? whole, "text/html").body;
}

/** A parser would swallow the likes of `<name@example.com>`, and turn `&region=1` into `®ion=1`. */
function withStraySignsEscaped(text) {
  const lowered = text.toLowerCase();
  return text.replace(TAG_OR_SIGN, (found, slash, written) => {
    const escaped = found.replace(/&(?!#?\w+;)/g, "&amp;").replace(/</g, "&lt;");
    if (!written) return found.length > 1 ? "" : escaped;
    const name = written.toLowerCase();
    // Word writes tags such as <o:p>.
    if (name.includes(":") || ["base", "link", "meta"].includes(name)) return "";
    const isTag = NOT_FOR_READING.has(name) ? lowered.includes(`</${name}`) : !(document.createElement(name) instanceof HTMLUnknownElement);
    if (!isTag) return escaped;
    // A form's controls would hide its own properties, as `<input name="childNodes">` does.
    if (name === "form") return found.replace(written, "div");
    // Even in that other document, a style or a handler is reported as a breach of the page's policy.
    return name === "style" ? `<${slash}noframes>` : found.replace(/\s(?:style|on[a-z]+)\s*=/gi, " unused=");
  });
}

const isBlock = (node) => BLOCKS.has(node?.localName) || LIKE_DIV.has(node?.localName);

/** Only the line ends beside a block go, since a text with no tags has nothing else to shape it. */
function textOf(node) {
  const text = isBlock(node.previousSibling) ? node.data.trimStart() : node.data;
  return isBlock(node.nextSibling) ? text.trimEnd() : text;
}

/** A link opens in a new tab, or the sign-in would be left behind. */
function linkFor(address, children, places) {
  if (address.startsWith("#") && !address.includes("/")) {
    const onclick = (event) => {
      event.preventDefault();
      const place = places.get(address.slice(1));
      place?.setAttribute("tabindex", "-1");
      place?.focus();
    };
    return h("a", { href: address, onclick }, children);
  }
  const href = !address.startsWith("#") && safeUrl(address);
  if (!LINK_SCHEMES.test(href)) return h("span", {}, children);
  const link = h("a", { href, target: "_blank", rel: "noopener noreferrer", title: say("newTab") }, children);
  if (!link.textContent.trim()) link.append(href);
  return link;
}

function rebuilt(text) {
  const body = parse(withStraySignsEscaped(text));
  const levels = [...new Set([...body.querySelectorAll("h1, h2, h3, h4, h5, h6")].map(({ localName }) => localName))].sort();
  const places = new Map();

  function build(node) {
    if (node.nodeType === Node.TEXT_NODE) return textOf(node);
    const name = node.localName;
    if (!name || NOT_FOR_READING.has(name)) return null;
    if (name === "img") return node.getAttribute("alt");
    const children = [...node.childNodes].map(build);
    const allowed = BLOCKS.has(name) || INLINE.has(name) ? [...node.attributes].filter((each) => ATTRIBUTES.has(each.name)) : [];
    const attributes = Object.fromEntries(allowed.map((each) => [each.name, each.value]));
    const element = name === "a" ? linkFor(node.getAttribute("href")?.trim() ?? "", children, places) : h(tagFor(name), attributes, children);
    places.set(node.getAttribute("id") ?? node.getAttribute("name"), element);
    // A wide table scrolls by itself, so a keyboard must be able to reach it.
    return name === "table" ? h("div", { class: "table", tabindex: "0" }, element) : element;
  }

  function tagFor(name) {
    // The page has its own h1.
    if (levels.includes(name)) return `h${Math.min(levels.indexOf(name) + 2, 6)}`;
    if (BLOCKS.has(name) || INLINE.has(name)) return name;
    return LIKE_DIV.has(name) ? "div" : name === "strike" ? "s" : "span";
  }

  return [...body.childNodes].map(build);
}

/** An element with the text's letters, lists, tables and safe links, or null if it has nothing to read. */
export function prose(text = "", tag = "div") {
  const element = h(tag, { class: "prose", dir: "auto" }, rebuilt(text.trim()));
  return element.textContent.trim() ? element : null;
}

/** As one line of plain text, with each link's address written out. */
export function oneLine(text = "") {
  const element = h("div", {}, rebuilt(text));
  for (const link of element.querySelectorAll("a[target]")) if (link.textContent !== link.href) link.append(` (${link.href})`);
  for (const block of element.querySelectorAll([...BLOCKS].join())) block.after(" ");
  return element.textContent.replace(/[ \t\r\n]+/g, " ").trim();
}

/** For a label, which may hold a user's own text: its entities become letters, and all else stays as it is. */
export function withLetters(text) {
  return text.replace(/&#?\w+;/g, (entity) => parse(entity).textContent);
}

/** Without the lines that link to other journeys in AM's own page. They lead nowhere here, and this page has its own. */
export function withoutJourneyLinks(text = "") {
  const lines = text.replace(LINE_END, "$&\0").split("\0");
  return lines.filter((line) => !INTO_AMS_PAGE.test(line)).join("").replace(/<br\s*\/?>\s*$/i, "");
}
