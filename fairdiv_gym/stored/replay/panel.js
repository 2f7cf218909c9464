// One game's part of the page: its links, its chart, what happened at this item, and its tables.

/** With its true address, so that it also opens in a new tab. */
function link(text, t, act = () => goTo(t)) {
  const element = make("a", text, { href: `#item=${t}` });
  element.onclick = event => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    act();
  };
  return element;
}

/** The nearest item that a guard overruled in these games, forwards (1) or back (−1), going round at the ends. */
function goToOverruled(games, direction) {
  const items = games.flatMap(game => game.overruled).map(k => k + 1).sort((a, b) => direction * (a - b));
  if (items.length) goTo(items.find(t => direction * (t - now) > 0) ?? items[0]);
}

function landmarks(game) {
  const jump = (text, t) => link(`${text} (item ${count(t)})`, t);
  const overruled = game.overruled.length;
  return [
    game.breach ? jump("First breach of EF1", game.breach) : "EF1 always holds. ",
    jump("Peak", game.peak),
    ...(overruled ? [link(`Next overruled item (${count(overruled)} in all)`, game.overruled[0] + 1, () => goToOverruled([game], 1))] : []),
  ];
}

function statusAt(game, t, most, reveal) {
  const pair = ({ envious, envied }) => `${game.agents[envious]} envies ${game.agents[envied]}`;
  const winner = game.agents[game.owners[t - 1]] ?? "no one";
  const parts = [t ? `Item ${count(t)} went to ${winner}. ` : "No item has come yet. "];
  if (data.proof) return parts;  // its ending names the pair that counts
  parts.push(most ? link(`${pair(most)} most, by ${amount(most.envy)}.`, t, reveal) : "No one envies anyone.");
  if (game.overruled.includes(t - 1)) parts.push(make("span", "The guard overruled.", { class: "overruled" }));
  if (game.breach === t) {
    const text = `EF1 fails: whichever item is removed, ${pair(game.in_breach)} by ${amount(game.in_breach.amount)} or more.`;
    parts.push(make("span", text, { class: "breach" }));
  }
  return parts;
}

/** Makes what does not change from item to item. Returns the function that shows the rest. */
function panel(game) {
  const { svg, point } = chart(game);
  const status = make("p", null, { class: "status" });
  const workedOut = make("p", null, { class: "worked-out", "aria-live": "polite" });
  const envies = scrollingBox(".most");
  const bundles = scrollingBox(".winner");
  const leftOut = `Beyond the first ${MOST_AGENTS} agents, only the winner and the pair with the most envy are shown.`;
  document.querySelector("main").append(make("section", [
    make("h2", game.allocator), make("p", data.proof ? [] : landmarks(game)), svg, status,
    make("p", envyCaption(game), { class: "caption" }), envies.box, workedOut,
    make("p", BUNDLES, { class: "caption" }), bundles.box,
    make("p", game.advice_in_words ?? "", { class: "note advice" }),
    make("p", game.agents.length > MOST_AGENTS ? leftOut : "", { class: "note" }),
  ]));
  let picked = null;  // the pair whose envy is worked out. Until the reader picks one, it has the most envy
  return t => {
    const state = position(game, t);
    const shown = agentsShown(game, t, state.most);
    function workOut(pair) {
      picked = pair;
      const named = picked ?? (data.proof ? null : state.most);
      workedOut.textContent = named ? envyWorkedOut(game, state, named) : "";
    }
    point(t);
    status.replaceChildren(...statusAt(game, t, state.most, envies.reveal));
    envies.hold(envyTable(game, shown, state, workOut));
    workOut(picked);
    bundles.hold(bundlesTable(game, t, shown, state));
  };
}
