// The arithmetic of a proof's ending, one line a step. Its values have their signs, also for chores.

const exact = x => String(Number(x.toPrecision(10))).replace("-", "−");
const term = x => x < 0 ? `(${exact(x)})` : exact(x);
const perShare = (x, owed) => term(x) + (owed === 1 ? "" : ` ÷ ${exact(owed)}`);

/** The bundles whose least value ÷ entitlement is highest, among all ways to cut these values. */
function bestCut(values, owed) {
  let cuts = [owed.map(() => [])];
  for (const value of values.filter(Boolean)) {
    const later = cuts.flatMap(cut => cut.map((_, k) => cut.with(k, [...cut[k], value])));
    cuts = [...new Map(later.map(cut => [cut.map(sum).join(), cut])).values()];
  }
  const least = cut => Math.min(...cut.map((bundle, k) => sum(bundle) / owed[k]));
  const bundles = cuts.reduce((best, cut) => least(cut) > least(best) ? cut : best);
  return { bundles, share: least(bundles) };
}

/** A ratio of costs is turned over, so that it is at most 1. */
function ratioOf(has, owed) {
  const [smaller, larger] = areCosts ? [-owed, -has] : [has, owed];
  const figure = exact(smaller / larger);
  return { figure, step: `The ratio is ${exact(smaller)} ÷ ${exact(larger)} = ${figure}.` };
}

/** After t items, as agent i sees them. `stored` is the proof's own amount, where it has one. */
function ending(game, t, { agents: [i, j], amount: stored }) {
  const { held, worth } = position(game, t);
  const names = game.agents;
  const owed = game.entitlements;
  const values = game.values[i]?.slice(0, t);
  const result = x => stored ?? exact(x);
  const bundle = k => held[k].length
    ? `${names[k]} holds item${held[k].length > 1 ? "s" : ""} ${held[k].map(item => item + 1).join(", ")}, worth ` +
      `${held[k].map(item => term(values[item])).join(" + ")} = ${exact(worth[i][k])} to ${names[i]}.`
    : `${names[k]} holds nothing.`;
  const envy = () => worth[i][j] / owed[j] - worth[i][i] / owed[i];
  const envyInWords = () => `${perShare(worth[i][j], owed[j])} − ${perShare(worth[i][i], owed[i])}`;
  const share = () => sum(values) * owed[i] / names.length;
  const shareInWords = () => `${term(sum(values))} × ${exact(owed[i])} ÷ ${names.length}`;
  const allItems = () => `All the items are worth ${exact(sum(values))}.`;

  /** EF1 removes a good of the envied agent's, or a chore of the envious one's. */
  function removal() {
    const goods = held[j].map(k => ({ k, owner: j, size: values[k] }));
    const chores = held[i].map(k => ({ k, owner: i, size: -values[k] }));
    const [best] = [...goods, ...chores].sort((a, b) => b.size / owed[b.owner] - a.size / owed[a.owner]);
    const inWords = perShare(best.size, owed[best.owner]);
    return { relief: best.size / owed[best.owner], inWords, step: `Removing item ${best.k + 1} from ${names[best.owner]} helps most, by ${inWords}.` };
  }

  function beyondEf1() {
    const { relief, inWords, step } = removal();
    const figure = result(envy() - relief);
    return {
      verdict: `${names[i]} envies ${names[j]} by ${figure}, even without one item`,
      steps: [bundle(i), bundle(j), step, `The envy that remains is ${envyInWords()} − ${inWords} = ${figure}.`],
    };
  }

  const byObjective = {
    ef1: beyondEf1,
    breach: beyondEf1,
    envy: () => ({
      verdict: `${names[i]} envies ${names[j]} by ${result(envy())}`,
      steps: [bundle(i), bundle(j), `The envy is ${envyInWords()} = ${result(envy())}.`],
    }),
    shortfall() {
      const figure = result(share() - worth[i][i]);
      return {
        verdict: `${names[i]} lacks ${figure} of a proportional share`,
        steps: [bundle(i), allItems(), `The shortfall is ${shareInWords()} − ${term(worth[i][i])} = ${figure}.`],
      };
    },
    cost() {
      const losses = game.owners.slice(0, t).map((owner, k) => Math.max(...game.values.map(row => row[k])) - (game.values[owner]?.[k] ?? 0));
      const hasPair = i !== undefined;
      const figure = result((hasPair ? envy() : 0) + numberOf(data.proof.waste_weight) * sum(losses));
      return {
        verdict: `the cost is ${figure}`,
        steps: [
          ...(hasPair ? [bundle(i), bundle(j)] : []),
          `The items waste ${losses.map(exact).join(" + ")} = ${exact(sum(losses))}.`,
          `The cost is ${hasPair ? envyInWords() : "0"} + ${data.proof.waste_weight} × ${exact(sum(losses))} = ${figure}.`,
        ],
      };
    },
    ef1_ratio() {
      const removed = removal();
      const [own, theirs] = [worth[i][i] / owed[i], worth[i][j] / owed[j]];
      const { figure, step } = areCosts ? ratioOf(own + removed.relief, theirs) : ratioOf(own, theirs - removed.relief);
      return { verdict: `the EF1 ratio of ${names[i]} is ${figure}`, steps: [bundle(i), bundle(j), removed.step, step] };
    },
    prop1_ratio() {
      const relief = Math.max(0, ...values.map((value, k) => game.owners[k] === i ? -value : value));
      const { figure, step } = ratioOf(worth[i][i] + relief, share());
      const helped = `${areCosts ? "Without their worst chore" : "With the best item that they lack"}, that is ${exact(worth[i][i] + relief)}.`;
      return {
        verdict: `the PROP1 ratio of ${names[i]} is ${figure}`,
        steps: [bundle(i), helped, allItems(), `Their share is ${shareInWords()} = ${exact(share())}.`, step],
      };
    },
    mms_ratio() {
      const cut = bestCut(values, owed);
      const { figure, step } = ratioOf(worth[i][i] / owed[i], cut.share);
      const bundles = cut.bundles.map(each => `{${each.map(exact).join(", ")}}`).join(" and ");
      return {
        verdict: `the maximin ratio of ${names[i]} is ${figure}`,
        steps: [bundle(i), `Their best cut of all the items is ${bundles}, so their maximin share is ${exact(cut.share)}.`, step],
      };
    },
  };
  return byObjective[data.proof.objective]();
}
