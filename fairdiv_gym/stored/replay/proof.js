// A proof is a game whose winners the reader chooses.

const walked = data.games[0];
// places[t] is where t items lead: a case, or the branch that ends the proof; and the agent in each of its parts.
const places = [{ case: 0, agents: walked.agents.map((_, i) => i) }];
const numberOf = fraction => fraction.split("/").map(Number).reduce((a, b) => a / b);

/** Each agent's value for the item of a place, as a fraction. */
const itemAt = place => walked.agents.map((_, i) => data.proof.cases[place.case].item[place.agents.indexOf(i)]);

/** What follows if the item of a place goes to this winner, of whom n is no one. Nothing does if they may not get it. */
const branchOf = (place, winner) =>
  "case" in place && data.proof.cases[place.case].branches[[...place.agents, place.agents.length].indexOf(winner)];

/** Gives item t + 1, and forgets any that came after it. */
function give(t, winner) {
  const { agents } = places[t], item = itemAt(places[t]);
  const branch = branchOf(places[t], winner);
  const real = parts => parts.map(part => agents[part]);
  walked.values.forEach((row, i) => row.splice(t, Infinity, numberOf(item[i])));
  walked.owners.splice(t, Infinity, winner);
  walked.envy.splice(t + 1, Infinity, position(walked, t + 1).most?.envy ?? 0);
  walked.peak = walked.envy.indexOf(Math.max(...walked.envy));
  const next = "case" in branch
    ? { case: branch.case, agents: branch.renaming ? real(branch.renaming) : agents }
    : { agents: real(branch.agents) };
  places.splice(t + 1, Infinity, next);
}

/** Plays these winners from the start, as far as the proof goes. Returns the number of items given. */
function giveAll(winners) {
  let t = 0;
  while (branchOf(places[t], winners[t])) give(t, winners[t++]);
  return t;
}

/** The fewest winners that lead to a case, found breadth first. */
function winnersTo(wanted) {
  const paths = new Map([[0, { winners: [], agents: places[0].agents }]]);
  for (const [number, { winners, agents }] of paths) {
    data.proof.cases[number].branches.forEach((branch, part) => {
      if (!branch || !("case" in branch) || paths.has(branch.case)) return;
      const renamed = branch.renaming?.map(each => agents[each]) ?? agents;
      paths.set(branch.case, { winners: [...winners, agents[part] ?? part], agents: renamed });
    });
  }
  return paths.get(wanted)?.winners ?? [];
}

function choice(t, winner, value) {
  const said = winner === walked.agents.length
    ? "no one"
    : `${walked.agents[winner]}, ${areCosts ? "whom it costs" : "who values it at"} ${value}`;
  const button = make("button", said);
  button.onclick = () => {
    give(t, winner);
    drawPanels();
    goTo(t + 1);
  };
  return button;
}

/** A case is written once, for whichever agents come to stand in its parts. */
function rolesAt({ agents }) {
  const moved = agents.flatMap((agent, part) => agent === part ? [] : [`${walked.agents[agent]} plays agent ${part}`]);
  return moved.length ? ` (Roles are swapped from the printed case: ${moved.join(", and ")}.)` : "";
}

function ask(t) {
  const place = places[t];
  if (!("case" in place)) {
    const { verdict, steps } = ending(walked, t, place);
    $("question").textContent = `The adversary wins: ${verdict}. Go back, and try another way.`;
    $("choices").replaceChildren();
    $("sums").replaceChildren(...steps.map(text => make("li", text)));
    return;
  }
  const item = itemAt(place).map(value => areCosts ? value.replace("-", "") : value);
  const winners = [...item.keys(), item.length].filter(winner => branchOf(place, winner));
  $("question").textContent = `Case ${place.case + 1}. The next item ${areCosts ? "costs" : "is worth"} (${item.join(", ")}). Who gets it?${rolesAt(place)}`;
  $("choices").replaceChildren(...winners.flatMap(winner => [choice(t, winner, item[winner]), " "]));
  $("sums").replaceChildren();
}
