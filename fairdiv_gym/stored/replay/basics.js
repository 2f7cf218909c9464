// The data, and how elements and numbers are written. All that a user named is set as text, and never as markup.

const $ = id => document.getElementById(id);
const data = JSON.parse($("data").textContent);

// The values of chores are negative, and are shown as costs.
const areCosts = data.kind === "chores", sign = areCosts ? -1 : 1;

function make(tag, children, attributes = {}) {
  const isDrawn = ["svg", "path", "text"].includes(tag);
  const element = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.append(...[children ?? []].flat());
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** With two decimals; but what is not 0 never reads as 0. */
const rounded = x => (x && Math.abs(x) < 0.005 ? x.toExponential(1) : (x || 0).toFixed(2)).replaceAll("-", "−");

/** As the simplest fraction that it is, up to rounding. */
function fraction(x) {
  for (let below = 1; below <= 10 ** 4; below++) {
    const above = Math.round(x * below);
    if (Math.abs(above - x * below) < 1e-9) return `${above || 0}${below > 1 ? `/${below}` : ""}`.replace("-", "−");
  }
  return String(Number(x.toPrecision(10))).replace("-", "−");
}

const amount = data.proof ? fraction : rounded;
/** As a part of a formula. */
const term = x => /[−/]/.test(amount(x)) ? `(${amount(x)})` : amount(x);
const count = x => x.toLocaleString("en");
const sum = numbers => numbers.reduce((total, each) => total + each, 0);

/** After t items: each agent's items, worth[i][j] and envy[i][j], and the pair with the most envy, if there is any. */
function position(game, t) {
  const held = game.agents.map(() => []);
  for (let k = 0; k < t; k++) held[game.owners[k]]?.push(k);  // a discarded item has the owner n
  const worth = game.values.map(row => held.map(items => sum(items.map(k => row[k]))));
  let most = null;
  const envy = worth.map((row, i) => row.map((other, j) => {
    const own = row[i] / game.entitlements[i], gap = other / game.entitlements[j] - own;
    if (Math.abs(gap) <= 1e-8 * Math.abs(own)) return 0;  // only rounding
    if (gap > (most?.envy ?? 0)) most = { envious: i, envied: j, envy: gap };
    return gap;
  }));
  return { held, worth, envy, most };
}

/** The top of every chart and every shading, so that two rules can be compared. */
const scale = () => Math.max(...data.games.map(game => Math.max(game.envy[game.peak], game.bound ?? 0))) || 1;
