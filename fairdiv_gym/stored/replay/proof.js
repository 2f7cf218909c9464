// A proof is a game whose winners the reader chooses.

const walked = data.games[0];
// places[t] is where t items lead: a case, or the branch that ends the proof; and the agent in each of its parts.
const places = [{ case: 0, agents: walked.agents.map((_, i) => i) }];
const numberOf = fraction => fraction.split("/").map(Number).reduce((a, b) => a / b);
const exact = x => String(Number(x.toPrecision(10))).replace("-", "−");

/** Each agent's value for the item of a place, as a fraction. */
const itemAt = place => walked.agents.map((_, i) => data.proof.cases[place.case].item[place.agents.indexOf(i)]);

/** Gives item t + 1, and forgets any that came after it. */
function give(t, winner) {
  const { agents } = places[t], item = itemAt(places[t]);
  const branch = data.proof.cases[places[t].case].branches[agents.indexOf(winner)];
  const real = parts => parts.map(part => agents[part]);
  walked.values.forEach((row, i) => row.splice(t, Infinity, numberOf(item[i])));
  walked.owners.splice(t, Infinity, winner);
  walked.envy.splice(t + 1, Infinity, position(walked, t + 1).most?.envy ?? 0);
  walked.peak = walked.envy.indexOf(Math.max(...walked.envy));
  const next = "case" in branch
    ? { case: branch.case, agents: branch.renaming ? real(branch.renaming) : agents }
    : { amount: branch.amount, agents: real(branch.agents) };
  places.splice(t + 1, Infinity, next);
}

/** Plays these winners from the start, as far as the proof goes. Returns the number of items given. */
function giveAll(winners) {
  let t = 0;
  while (walked.agents[winners[t]] && "case" in places[t]) give(t, winners[t++]);
  return t;
}

/** The fewest winners that lead to a case, found breadth first. */
function winnersTo(wanted) {
  const paths = new Map([[0, { winners: [], agents: places[0].agents }]]);
  for (const [number, { winners, agents }] of paths) {
    data.proof.cases[number].branches.forEach((branch, part) => {
      if (!("case" in branch) || paths.has(branch.case)) return;
      const renamed = branch.renaming?.map(each => agents[each]) ?? agents;
      paths.set(branch.case, { winners: [...winners, agents[part]], agents: renamed });
    });
  }
  return paths.get(wanted)?.winners ?? [];
}

/** The arithmetic of an ending, one line a step. Its values have their signs, also for chores. */
function sumsAt(t) {
  const { held, worth } = position(walked, t), { objective } = data.proof, names = walked.agents, owed = walked.entitlements;
  const [i, j] = places[t].agents, values = walked.values[i], term = x => x < 0 ? `(${exact(x)})` : exact(x);
  const perShare = (x, k) => term(x) + (owed[k] === 1 ? "" : ` ÷ ${exact(owed[k])}`);
  const bundle = k => held[k].length
    ? `${names[k]} holds item${held[k].length > 1 ? "s" : ""} ${held[k].map(item => item + 1).join(", ")}, worth ` +
      `${held[k].map(item => term(values[item])).join(" + ")} = ${exact(worth[i][k])} to ${names[i]}.`
    : `${names[k]} holds nothing.`;
  const result = ` = ${places[t].amount}.`;

  if (objective === "shortfall") {
    const share = `${term(sum(worth[i]))} × ${exact(owed[i])} ÷ ${names.length}`;
    return [bundle(i), `All the items are worth ${exact(sum(worth[i]))}.`, `The shortfall is ${share} − ${term(worth[i][i])}${result}`];
  }
  const bundles = i === undefined ? [] : [bundle(i), bundle(j)];
  const envy = i === undefined ? "0" : `${perShare(worth[i][j], j)} − ${perShare(worth[i][i], i)}`;
  if (objective === "envy") return [...bundles, `The envy is ${envy}${result}`];
  if (objective === "cost") {
    const losses = walked.owners.slice(0, t).map((owner, k) => Math.max(...walked.values.map(row => row[k])) - walked.values[owner][k]);
    const waste = `The items waste ${losses.map(exact).join(" + ")} = ${exact(sum(losses))}.`;
    return [...bundles, waste, `The cost is ${envy} + ${data.proof.waste_weight} × ${exact(sum(losses))}${result}`];
  }
  // EF1 removes a good of the envied agent's, or a chore of the envious one's.
  const reliefs = [...held[j].map(k => ({ k, owner: j, size: values[k] })), ...held[i].map(k => ({ k, owner: i, size: -values[k] }))];
  const [best] = reliefs.sort((a, b) => b.size / owed[b.owner] - a.size / owed[a.owner]);
  const removed = `Removing item ${best.k + 1} from ${names[best.owner]} helps most, by ${perShare(best.size, best.owner)}.`;
  return [...bundles, removed, `The envy that remains is ${envy} − ${perShare(best.size, best.owner)}${result}`];
}

function verdictAt({ agents, amount }) {
  const [first, second] = agents.map(i => walked.agents[i]);
  return {
    envy: `${first} envies ${second} by ${amount}`,
    ef1: `${first} envies ${second} by ${amount}, even without one item`,
    shortfall: `${first} lacks ${amount} of a proportional share`,
    cost: `the cost is ${amount}`,
  }[data.proof.objective];
}

function choice(t, winner, value) {
  const button = make("button", `${walked.agents[winner]}, ${areCosts ? "whom it costs" : "who values it at"} ${value}`);
  button.onclick = () => {
    give(t, winner);
    drawPanels();
    goTo(t + 1);
  };
  return button;
}

function ask(t) {
  const place = places[t], isOver = !("case" in place);
  const item = isOver ? [] : itemAt(place).map(value => areCosts ? value.replace("-", "") : value);
  $("question").textContent = isOver
    ? `The adversary wins: ${verdictAt(place)}. Go back, and try another way.`
    : `Case ${place.case + 1}. The next item ${areCosts ? "costs" : "is worth"} (${item.join(", ")}). Who gets it?`;
  $("choices").replaceChildren(...item.flatMap((value, winner) => [choice(t, winner, value), " "]));
  $("sums").replaceChildren(...(isOver ? sumsAt(t) : []).map(text => make("li", text)));
}
