// The theme hands a query to Lunr as it is typed, where "-" and ":" are operators. Ours are parts of flags and specs.

const DEFINING_PAGES = ["concepts.html", "players.html"];
const typed = () => document.getElementById("mkdocs-search-query").value.trim();
const wordsOf = query => query.toLowerCase().replace(/^fd\./, "").split(/[^\p{L}\p{N}_]+/u).filter(Boolean);

doSearch = () => {
  const words = wordsOf(typed());
  if (words.length) searchWorker.postMessage({ query: words.join(" ") });
  else displayResults([]);
};

/** Lower comes first: the definition, then the very text that was typed, and then Lunr's own order. */
function standing({ location, title, text }, query) {
  const [page, section] = location.split("#");
  const [name] = wordsOf(query);
  const isHeading = [name, `${name}s`, `${name}ing`].includes(title.toLowerCase());
  if (!section) return 5;  // a whole page repeats its sections
  if (isHeading) return (page === "api.html") === query.startsWith("fd.") ? 0 : 2;
  const isNamed = wordsOf(text).includes(name) && !/^(-|fd\.)/.test(query);
  if (isNamed && DEFINING_PAGES.includes(page)) return 1 + DEFINING_PAGES.indexOf(page) / 10;
  return text.toLowerCase().includes(query.toLowerCase()) ? 3 : 4;
}

const display = displayResults;
displayResults = results => display(results.toSorted((a, b) => standing(a, typed()) - standing(b, typed())));
