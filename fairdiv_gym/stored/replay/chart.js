// Envy over time, with the proved bound, and a mark under each item that a guard overruled.

const WIDTH = 440, HEIGHT = 176, LEFT = 44, RIGHT = 14, BOTTOM = 40, TOP = 16;
const across = t => LEFT + (WIDTH - LEFT - RIGHT) * t / data.horizon;
const up = envy => HEIGHT - BOTTOM - (HEIGHT - BOTTOM - TOP) * envy / scale();
const line = (d, stroke, more = {}) => make("path", null, { d, stroke, fill: "none", ...more });
const label = (text, x, y, anchor, fill = "#555") => make("text", text, { x, y, "text-anchor": anchor, fill });

function axes() {
  return [
    line(`M${LEFT} ${TOP}V${up(0)}H${across(data.horizon)}`, "#999"),
    label("0", LEFT - 5, up(0) + 4, "end"),
    label(String(Number(scale().toPrecision(3))), LEFT - 5, TOP + 4, "end"),
    label("envy", LEFT - 5, up(scale() / 2) + 4, "end", "#a33f00"),
    label("0", LEFT, up(0) + 24, "middle"),
    label("items given", across(data.horizon / 2), up(0) + 24, "middle"),
    label(count(data.horizon), WIDTH - 4, up(0) + 24, "end"),
  ];
}

/** One point a pixel, at the most envy within it. */
function envyCurve(game) {
  const step = Math.ceil(game.envy.length / WIDTH), points = [];
  for (let t = 0; t < game.envy.length; t += step) {
    points.push(`${across(t)} ${up(Math.max(...game.envy.slice(t, t + step)))}`);
  }
  return line(`M${points.join("L")}`, "#d55e00", { "stroke-width": 1.5 });
}

function boundLine({ bound }) {
  if (bound === null) return [];
  return [
    line(`M${LEFT} ${up(bound)}H${across(data.horizon)}`, "#009e73", { "stroke-dasharray": "6 3" }),
    label(`proved bound, ${amount(bound)}`, LEFT + 6, up(bound) - 4, "start", "#007a59"),
  ];
}

function overruledMarks(game) {
  const pixels = new Set(game.overruled.map(k => Math.round(across(k + 1))));
  return line([...pixels].map(x => `M${x} ${up(0) + 2}v8`).join(""), "#a33f00", { class: "marks" });
}

function chart(game) {
  const cursor = line("", "#1a1a1a", { "stroke-dasharray": "2 2" });
  const parts = [...axes(), envyCurve(game), ...boundLine(game), overruledMarks(game), cursor];
  const svg = make("svg", parts, { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Envy over time" });
  svg.onclick = event => {
    const box = svg.getBoundingClientRect(), x = (event.clientX - box.left) * WIDTH / box.width;
    goTo(Math.round(data.horizon * (x - LEFT) / (across(data.horizon) - LEFT)));
  };
  return { svg, point: t => cursor.setAttribute("d", `M${across(t)} ${TOP}V${up(0)}`) };
}
