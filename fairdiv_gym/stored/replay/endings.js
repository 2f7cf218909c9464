// The arithmetic of a proof's ending, one line a step. Chores are shown as costs.

const size = x => term(sign * x);
const over = (text, entitlement) => entitlement === 1 ? text : `${text} ÷ ${term(entitlement)}`;
/** Of two values, each already in words. For costs, the order is the other way round. */
const excess = (more, less) => areCosts ? `${less} − ${more}` : `${more} − ${less}`;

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
  const [smaller, larger] = areCosts ? [owed, has] : [has, owed];
  const figure = amount(smaller / larger);
  return { figure, step: `The ratio is ${size(smaller)} ÷ ${size(larger)} = ${figure}.` };
}

/** After t items, as agent i sees them: a verdict, and the steps to it. */
function ending(game, t, { agents: [i, j] }) {
  const { held, worth } = position(game, t);
  const names = game.agents;
  const owed = game.entitlements;
  const values = game.values[i]?.slice(0, t);
  const verb = areCosts ? "costing" : "worth";

  function bundle(k) {
    if (!held[k].length) return `${names[k]} holds nothing.`;
    const items = `item${held[k].length > 1 ? "s" : ""} ${held[k].map(item => item + 1).join(", ")}`;
    const total = `${held[k].map(item => size(values[item])).join(" + ")} = ${amount(sign * worth[i][k])}`;
    return `${names[k]} holds ${items}, ${verb} ${total} to ${names[i]}.`;
  }
  const envy = () => worth[i][j] / owed[j] - worth[i][i] / owed[i];
  const envyInWords = () => excess(over(size(worth[i][j]), owed[j]), over(size(worth[i][i]), owed[i]));
  const share = () => sum(values) * owed[i] / names.length;
  const shareInWords = () => `${size(sum(values))} × ${term(owed[i])} ÷ ${names.length}`;
  const allItems = () => `All the items ${areCosts ? "cost" : "are worth"} ${amount(sign * sum(values))}.`;

  /** EF1 removes a good of the envied agent's, or a chore of the envious one's. */
  function removal() {
    const goods = held[j].map(k => ({ k, owner: j, gain: values[k] }));
    const chores = held[i].map(k => ({ k, owner: i, gain: -values[k] }));
    const [best] = [...goods, ...chores].sort((a, b) => b.gain / owed[b.owner] - a.gain / owed[a.owner]);
    const inWords = over(term(best.gain), owed[best.owner]);
    const step = `Removing item ${best.k + 1} from ${names[best.owner]} helps most, by ${inWords}.`;
    return { relief: best.gain / owed[best.owner], inWords, step };
  }

  function beyondEf1() {
    const { relief, inWords, step } = removal();
    const figure = amount(envy() - relief);
    return {
      verdict: `${names[i]} envies ${names[j]} by ${figure}, even without one item`,
      steps: [bundle(i), bundle(j), step, `The envy that remains is ${envyInWords()} − ${inWords} = ${figure}.`],
    };
  }

  const byObjective = {
    ef1: beyondEf1,
    breach: beyondEf1,
    envy: () => ({
      verdict: `${names[i]} envies ${names[j]} by ${amount(envy())}`,
      steps: [bundle(i), bundle(j), `The envy is ${envyInWords()} = ${amount(envy())}.`],
    }),
    shortfall() {
      const figure = amount(share() - worth[i][i]);
      return {
        verdict: `${names[i]} lacks ${figure} of a proportional share`,
        steps: [bundle(i), allItems(), `The shortfall is ${excess(shareInWords(), size(worth[i][i]))} = ${figure}.`],
      };
    },
    cost() {
      const highest = k => Math.max(...game.values.map(row => row[k]));
      const losses = game.owners.slice(0, t).map((owner, k) => highest(k) - (game.values[owner]?.[k] ?? 0));
      const weight = numberOf(data.proof.waste_weight);
      const hasPair = i !== undefined;
      const figure = amount((hasPair ? envy() : 0) + weight * sum(losses));
      return {
        verdict: `the cost is ${figure}`,
        steps: [
          ...(hasPair ? [bundle(i), bundle(j)] : []),
          `The items waste ${losses.map(amount).join(" + ")} = ${amount(sum(losses))}.`,
          `The cost is ${hasPair ? envyInWords() : "0"} + ${term(weight)} × ${term(sum(losses))} = ${figure}.`,
        ],
      };
    },
    ef1_ratio() {
      const removed = removal();
      const own = worth[i][i] / owed[i];
      const theirs = worth[i][j] / owed[j];
      const { figure, step } = areCosts ? ratioOf(own + removed.relief, theirs) : ratioOf(own, theirs - removed.relief);
      return { verdict: `the EF1 ratio of ${names[i]} is ${figure}`, steps: [bundle(i), bundle(j), removed.step, step] };
    },
    prop1_ratio() {
      const has = worth[i][i] + Math.max(0, ...values.map((value, k) => game.owners[k] === i ? -value : value));
      const { figure, step } = ratioOf(has, share());
      const helped = `${areCosts ? "Without their worst chore" : "With the best item that they lack"}, that is ${amount(sign * has)}.`;
      return {
        verdict: `the PROP1 ratio of ${names[i]} is ${figure}`,
        steps: [bundle(i), helped, allItems(), `Their share is ${shareInWords()} = ${amount(sign * share())}.`, step],
      };
    },
    mms_ratio() {
      const cut = bestCut(values, owed);
      const { figure, step } = ratioOf(worth[i][i] / owed[i], cut.share);
      const bundles = cut.bundles.map(each => `{${each.map(value => amount(sign * value)).join(", ")}}`).join(" and ");
      const best = `Their best cut of all the items is ${bundles}, so their maximin share is ${amount(sign * cut.share)}.`;
      return { verdict: `the maximin ratio of ${names[i]} is ${figure}`, steps: [bundle(i), best, step] };
    },
  };
  return byObjective[data.proof.objective]();
}
