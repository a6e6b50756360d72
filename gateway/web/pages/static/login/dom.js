// Building elements. Text only ever becomes a text node, so nothing that is shown can be markup.

/** Attributes named on… are listeners. Children and attributes that are false or null are left out. */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value == null) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child !== false && child != null && child !== ""));
  return element;
}

const ICONS = {
  email: "M3 6h18v12H3zM3 7l9 6 9-6",
  sms: "M4 5h16v11H9l-5 4zM8 9h8M8 12h5",
  voice: "M5 4h4l1.5 4.5-2.2 1.5a11 11 0 0 0 5.7 5.7l1.5-2.2L20 15v4l-1 1C11 20 4 13 4 5z",
  approval: "M7 3h10v18H7zM10 11.5l1.5 1.5 3-3M11 18h2",
  kba: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M9.5 9.5a2.5 2.5 0 1 1 3.8 2.1c-.8.5-1.3 1-1.3 1.9M12 16.5v.1",
  nppi: "M3 5h18v14H3zM9 8.5a1.7 1.7 0 1 0 0 3.4 1.7 1.7 0 0 0 0-3.4M6 16c.5-2.5 5.5-2.5 6 0M15 10h3M15 14h3",
  action: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M8 12h.1M12 12h.1M16 12h.1",
  info: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M12 11v5.5M12 7.5v.1",
  alert: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M12 7.5V13M12 16.5v.1",
  done: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M8 12.5l2.7 2.7L16 9.5",
};

export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: ICONS[name] }));
}

/** The URL, unless following it would run code or show a made-up document. An app's own scheme passes. */
export function safeUrl(text) {
  try {
    const url = new URL(text, location.href);
    return text && !["javascript:", "data:", "vbscript:", "blob:", "file:"].includes(url.protocol) ? url.href : null;
  } catch {
    return null;
  }
}

/** Time left, as m:ss. It goes by the clock, since timers slow down in a background tab. */
export function countdown(endsAt, signal, onEnd = () => {}) {
  // Screen readers would otherwise read out each second of a countdown inside an alert.
  const element = h("span", { class: "countdown", role: "timer", dir: "ltr", "aria-live": "off" });
  const two = (number) => String(number).padStart(2, "0");
  const show = () => {
    const left = Math.max(0, Math.ceil((endsAt - Date.now()) / 1000));
    const [hours, minutes] = [Math.floor(left / 3600), Math.floor(left / 60) % 60];
    element.textContent = `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(left % 60)}`;
    return left;
  };
  const timer = setInterval(() => {
    if (show()) return;
    clearInterval(timer);
    onEnd();
  }, 250);
  signal.addEventListener("abort", () => clearInterval(timer));
  show();
  return element;
}
