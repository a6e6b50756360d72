// The state diagram. Its arrows are the transition table's; only the stages' places are set here.

import { h, svg } from "../login/dom.js";

const PLACES = {
  credentials: [48, 105],
  secondFactor: [166, 105],
  approval: [290, 18],
  otp: [290, 76],
  kba: [290, 134],
  nppi: [290, 192],
  device: [400, 105],
  final: [486, 105],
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
  if (x1 === x2 && Math.abs(y2 - y1) > 60) x += 45 + Math.abs(y2 - y1) / 4;
  else if (Math.abs(x2 - x1) > 150) y += y1 === y2 ? (x2 > x1 ? 1 : -1) * (190 + Math.abs(x2 - x1) / 8) : Math.sign(y - 105) * 42;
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
  // Every stage can lead back to the start, which is drawn only for the current one.
  const drawn = transitions.filter(([from, , , to]) => from !== to && (to !== "credentials" || from === current));
  const pairs = [...new Set(drawn.map(([from, , , to]) => `${from} ${to}`))].map((pair) => pair.split(" "));
  const arrows = (isOpen) =>
    pairs.filter(([from]) => (from === current) === isOpen).map(([from, to]) => arrow(from, to, isOpen));
  return [
    svg(
      "svg",
      { class: "diagram", viewBox: "-2 -22 520 262", role: "img", "aria-label": `State diagram, now at ${current}` },
      ["open", "shut"].map(arrowhead),
      arrows(false),
      arrows(true),
      [...stages].map((stage) => box(stage, stage === current)),
    ),
    next && h("p", { class: "hint" }, "next: ", h("code", {}, next.join(", "))),
  ];
}
