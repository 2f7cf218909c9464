// A game's two tables. Each stays in one scrolling box, so that a step keeps the reader's place.

const MOST_AGENTS = 40, LAST_ITEMS = 6;

/** All the agents; or in a large game the first ones, with those that matter at this item. */
function agentsShown(game, t, most) {
  const first = game.agents.slice(0, MOST_AGENTS).map((_, i) => i);
  const more = [game.owners[t - 1], most?.envious, most?.envied].filter(i => i >= MOST_AGENTS && i < game.agents.length);
  return [...first, ...new Set(more)].sort((a, b) => a - b);
}

const nameCell = (game, i, scope) => make("th", game.agents[i], { scope, title: game.agents[i] });

function table(kind, caption, headings, rows) {
  return make("table", [make("thead", make("tr", headings)), make("tbody", rows)], { class: kind, "aria-label": caption });
}

const BUNDLES = `${areCosts ? "Costs of" : "Values for"} this item, and bundles`;

const valueText = value => data.eligibility && !value ? "cannot take" : amount(sign * value);

function bundlesTable(game, t, shown, { held, worth }) {
  const perItem = [game.values, game.seen].filter(Boolean);
  const headings = [
    "agent", areCosts ? "cost" : "value", ...(game.seen ? ["seen as"] : []), areCosts ? "total cost" : "utility",
    ...(game.advice ? ["advised", "truly"] : []), "holds", "items",
  ];
  const rows = shown.map(i => {
    const cells = [
      ...perItem.map(values => t ? valueText(values[i][t - 1]) : ""),
      amount(sign * worth[i][i]),
      ...(game.advice ?? []).map(totals => amount(sign * totals[i])),
      count(held[i].length),
      (held[i].length > LAST_ITEMS ? "… " : "") + held[i].slice(-LAST_ITEMS).map(k => k + 1).join(" "),
    ];
    const look = { class: game.owners[t - 1] === i ? "winner" : "" };
    return make("tr", [nameCell(game, i, "row"), ...cells.map(text => make("td", text))], look);
  });
  return table("bundles", BUNDLES, headings.map(text => make("th", text, { scope: "col" })), rows);
}

function envyCaption(game) {
  return `${game.entitlements.some(each => each !== 1) ? "Weighted envy" : "Envy"} of the row's agent for the column's`;
}

function envyTable(game, shown, { envy, most }) {
  const top = scale();
  function cell(i, j) {
    if (envy[i][j] <= 0) return make("td", i === j ? "·" : amount(envy[i][j]));
    const isMost = i === most.envious && j === most.envied, shade = 0.12 + 0.5 * envy[i][j] / top;
    return make("td", amount(envy[i][j]), { class: isMost ? "envious most" : "envious", style: `--shade: ${shade}` });
  }
  const rows = shown.map(i => make("tr", [nameCell(game, i, "row"), ...shown.map(j => cell(i, j))]));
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
  return { box, hold, follow };
}
