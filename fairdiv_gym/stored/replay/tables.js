// A game's two tables. Each stays in one scrolling box, so that a step keeps the reader's place.

const MOST_AGENTS = 40;
const LAST_ITEMS = 6;
const LONGEST_NAME = 14;  // characters that a cell surely shows

/** All the agents; or in a large game the first ones, with those that matter at this item. */
function agentsShown(game, t, most) {
  const first = game.agents.slice(0, MOST_AGENTS).map((_, i) => i);
  const more = [game.owners[t - 1], most?.envious, most?.envied].filter(i => i >= MOST_AGENTS && i < game.agents.length);
  return [...first, ...new Set(more)].sort((a, b) => a - b);
}

/** A long name loses the words that it begins with in common with another, so that a narrow cell tells them apart. */
function shortName(names, i) {
  const words = names[i].split(/(?<=[\s_-])/);
  const isShared = k => names.some((other, j) => j !== i && other.startsWith(words.slice(0, k + 1).join("")));
  if (names[i].length <= LONGEST_NAME) return names[i];
  const first = words.findIndex((_, k) => !isShared(k));
  const rest = words.slice(first).join("");
  const isStillAlike = names.some((other, j) => j !== i && other.startsWith(names[i].slice(0, LONGEST_NAME)));
  if (first > 0) return `…${rest}`;
  return isStillAlike ? `…${rest.slice(-LONGEST_NAME + 2)}` : names[i];
}

const nameCell = (game, i, scope) => make("th", shortName(game.agents, i), { scope, title: game.agents[i] });

function table(kind, caption, headings, rows) {
  return make("table", [make("thead", make("tr", headings)), make("tbody", rows)], { class: kind, "aria-label": caption });
}

const BUNDLES = `${areCosts ? "Costs of" : "Values for"} this item, and bundles`;

const valueText = value => data.eligibility && !value ? "cannot take" : amount(sign * value);

const isWeighted = game => game.entitlements.some(each => each !== 1);

/** Each column is a heading, and the text of agent i's cell after t items. */
function bundleColumns(game, t, { held, worth }) {
  const ofItem = values => i => t ? valueText(values[i][t - 1]) : "";
  const columns = [[areCosts ? "cost" : "value", ofItem(game.values)]];
  if (game.seen) columns.push(["seen as", ofItem(game.seen)]);
  columns.push([areCosts ? "total cost" : "utility", i => amount(sign * worth[i][i])]);
  if (game.advice) {
    const [advised, truly] = game.advice;
    columns.push(["advised", i => amount(sign * advised[i])], ["truly", i => amount(sign * truly[i])]);
  }
  if (game.lookahead) {
    const { items, errors } = game.lookahead;
    const foretold = i => game.values[i].slice(t, t + items).map(value => amount(sign * value * errors[i])).join(", ");
    columns.push(["foretold", i => t ? foretold(i) : ""]);
  }
  columns.push(["holds", i => count(held[i].length)]);
  if (isWeighted(game)) columns.push(["entitlement", i => amount(game.entitlements[i])]);
  const lastItems = i => held[i].slice(-LAST_ITEMS).map(k => k + 1).join(" ");
  columns.push(["items", i => (held[i].length > LAST_ITEMS ? "… " : "") + lastItems(i)]);
  return columns;
}

function bundlesTable(game, t, shown, state) {
  const columns = bundleColumns(game, t, state);
  const rows = shown.map(i => {
    const cells = columns.map(([, text]) => make("td", text(i)));
    return make("tr", [nameCell(game, i, "row"), ...cells], { class: game.owners[t - 1] === i ? "winner" : "" });
  });
  const headings = ["agent", ...columns.map(([heading]) => heading)];
  return table("bundles", BUNDLES, headings.map(text => make("th", text, { scope: "col" })), rows);
}

/** One envy, from the two sums that it compares. */
function envyWorkedOut(game, { worth, envy }, { envious: i, envied: j }) {
  const sums = [i, j].map(k => amount(sign * worth[i][k]));
  const [own, theirs] = [i, j].map((k, side) => sums[side] + (isWeighted(game) ? ` ÷ ${term(game.entitlements[k])}` : ""));
  const signed = text => text.startsWith("−") ? `(${text})` : text;
  const difference = areCosts ? `${own} − ${theirs}` : `${theirs} − ${signed(own)}`;
  const verb = areCosts ? "costs" : "is worth";
  const scaled = isWeighted(game) ? " Each sum is divided by its owner's entitlement, and those are scaled to a mean of 1." : "";
  return `To ${game.agents[i]}, their own bundle ${verb} ${sums[0]}, and that of ${game.agents[j]} ${verb} ${sums[1]}. ` +
    `So the envy is ${difference} = ${amount(envy[i][j])}.${scaled}`;
}

function envyCaption(game) {
  return `${isWeighted(game) ? "Weighted envy" : "Envy"} of the row's agent for the column's. Click one to see its sums.`;
}

function envyTable(game, shown, { envy, most }, pick) {
  const top = scale();
  function cell(i, j) {
    if (envy[i][j] <= 0) return make("td", i === j ? "·" : amount(envy[i][j]));
    const isMost = !data.proof && i === most.envious && j === most.envied;
    const shade = 0.12 + 0.5 * envy[i][j] / top;
    return make("td", amount(envy[i][j]), { class: isMost ? "envious most" : "envious", style: `--shade: ${shade}` });
  }
  function button(i, j) {
    const element = cell(i, j);
    if (i !== j) element.onclick = () => pick({ envious: i, envied: j });
    return element;
  }
  const rows = shown.map(i => make("tr", [nameCell(game, i, "row"), ...shown.map(j => button(i, j))]));
  return table("envy", envyCaption(game), [make("th"), ...shown.map(j => nameCell(game, j, "col"))], rows);
}

/** A box that keeps its scroll when its table is replaced. Until the reader scrolls it, it follows one element. */
function scrollingBox(followed) {
  const box = make("div", null, { class: "scroll", tabindex: 0 });
  let placed = [0, 0];
  const scrolled = () => [box.scrollLeft, box.scrollTop];

  function follow() {
    const element = box.querySelector(followed), corner = box.querySelector("th");
    if (element) {
      const frame = box.getBoundingClientRect(), place = element.getBoundingClientRect();
      const left = frame.left + corner.offsetWidth, right = frame.left + box.clientWidth;
      const top = frame.top + corner.offsetHeight, bottom = frame.top + box.clientHeight;
      if (element.tagName === "TD") box.scrollLeft += Math.min(place.left - left, Math.max(0, place.right - right + 2));
      box.scrollTop += Math.min(place.top - top, Math.max(0, place.bottom - bottom + 2));
    }
    placed = scrolled();
  }

  function hold(content) {
    const before = scrolled(), isTheReaders = before.some((each, k) => Math.abs(each - placed[k]) > 1);
    box.replaceChildren(content);
    box.scrollTo(...before);
    if (!isTheReaders) follow();
  }
  function reveal() {
    box.scrollIntoView({ block: "nearest" });
    follow();
    box.querySelector(followed)?.scrollIntoView({ block: "nearest", inline: "nearest" });
    placed = scrolled();
  }
  return { box, hold, reveal };
}
