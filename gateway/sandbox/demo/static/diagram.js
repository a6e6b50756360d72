// The state diagram. Its arrows are the transition table's; only the stages' places are set here.

import { h, svg } from "../login/dom.js";

const MIDDLE = 150;
const PLACES = {
  credentials: [48, MIDDLE],
  secondFactor: [140, 52],
  approval: [280, 18],
  otp: [280, 62],
  kba: [280, 106],
  nppi: [280, 150],
  passkey: [280, 194],
  form: [280, 238],
  redirect: [280, 282],
  device: [400, 194],
  final: [486, MIDDLE],
};
const HALF_HEIGHT = 14;
const GAP = 3;

const halfWidth = (stage) => Math.max(28, stage.length * 3.5 + 8);

/** Where a line from the stage's centre towards a point leaves its box. */
function rim(stage, [towardsX, towardsY]) {
  const [x, y] = PLACES[stage];
  const [dx, dy] = [towardsX - x, towardsY - y];
  const share = Math.min((halfWidth(stage) + GAP) / Math.abs(dx), (HALF_HEIGHT + GAP) / Math.abs(dy));
  return [x + dx * share, y + dy * share];
}

function arrow(from, to, isOpen) {
  const [[x1, y1], [x2, y2]] = [PLACES[from], PLACES[to]];
  let [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2];
  // Long arrows bend around the stages that lie between.
  if (x1 === x2 && Math.abs(y2 - y1) > 50) x += 45 + Math.abs(y2 - y1) / 4;
  else if (Math.abs(x2 - x1) > 300) y = x2 > x1 && y1 === y2 ? 500 : -108;
  const d = `M${rim(from, [x, y])} Q${x},${y} ${rim(to, [x, y])}`;
  return svg("path", { class: isOpen ? "arrow open" : "arrow", d, "marker-end": `url(#${isOpen ? "open" : "shut"})` });
}

function box(stage, isCurrent) {
  const [[x, y], half] = [PLACES[stage], halfWidth(stage)];
  return svg(
    "g",
    { class: isCurrent ? "stage current" : "stage" },
    svg("rect", { x: x - half, y: y - HALF_HEIGHT, width: 2 * half, height: 2 * HALF_HEIGHT, rx: HALF_HEIGHT }),
    svg("text", { x, y: y + 4.5 }, stage),
  );
}

function arrowhead(id) {
  const size = { viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 7, markerHeight: 7, markerUnits: "userSpaceOnUse" };
  return svg("marker", { id, orient: "auto", ...size }, svg("path", { d: "M0 0 8 4 0 8z" }));
}

export function diagram(transitions, current, next) {
  const stages = new Set(transitions.flatMap(([from, , , to]) => [from, to]));
  // Most stages can lead to the start or straight to the end, which is drawn only for the current one.
  const isUsual = (from, to) => to === "credentials" || (to === "final" && from !== "device");
  const drawn = transitions.filter(([from, , , to]) => from !== to && (from === current || !isUsual(from, to)));
  const pairs = [...new Set(drawn.map(([from, , , to]) => `${from} ${to}`))].map((pair) => pair.split(" "));
  const arrows = (isOpen) =>
    pairs.filter(([from]) => (from === current) === isOpen).map(([from, to]) => arrow(from, to, isOpen));
  return [
    svg(
      "svg",
      { class: "diagram", viewBox: "-2 -12 520 345", role: "img", "aria-label": `State diagram, now at ${current}` },
      ["open", "shut"].map(arrowhead),
      arrows(false),
      arrows(true),
      [...stages].map((stage) => box(stage, stage === current)),
    ),
    next && h("p", { class: "hint" }, "next: ", h("code", {}, next.join(", "))),
  ];
}
