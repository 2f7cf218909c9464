// Moving through the game: buttons, keys, playing, and the address.

let now = 0;
let timer = null;
let panels = [];
let isDragging = false;  // a browser lets a page change its address only so often
const lastItem = () => data.games[0].owners.length;

function drawPanels() {
  document.querySelector("main").replaceChildren();
  panels = data.games.map(panel);
}

function show(t) {
  $("slider").max = lastItem();
  $("slider").value = now = Math.max(0, Math.min(lastItem(), t));
  $("time").textContent = `${count(now)} of ${count(data.horizon)} items`;
  $("link").href = data.proof ? `#winners=${walked.owners.slice(0, now)}` : `#item=${now}`;
  for (const draw of panels) draw(now);
  if (data.proof) ask(now);
}

/** Every move of the reader's stops the playing. */
function goTo(t) {
  show(t);
  pause();
}

/** The address follows whenever the page rests. In a notebook's frame it has none. */
function pause() {
  clearInterval(timer);
  timer = null;
  $("play").textContent = "Play";
  if (!$("link").hidden && !isDragging) history.replaceState(null, "", $("link").hash);
}

/** A long game takes about twenty seconds. */
function playOrPause() {
  if (timer) return pause();
  if (now === lastItem()) show(0);
  $("play").textContent = "Pause";
  timer = setInterval(() => {
    show(now + Math.ceil(data.horizon / 200));
    if (now === lastItem()) pause();
  }, Math.max(100, Math.min(600, 20000 / data.horizon)));
}

/** A game opens at #item=1340. A proof opens at #case=3, or after #winners=0,2,1. */
function followAddress() {
  const asked = new URLSearchParams(location.hash.slice(1)), whole = text => parseInt(text?.replaceAll(",", ""), 10);
  let t = whole(asked.get("item"));
  if (data.proof) {
    const winners = asked.get("winners")?.split(",").map(whole);
    t = giveAll(winners ?? winnersTo(whole(asked.get("case")) - 1));
  }
  if (data.proof || !panels.length) drawPanels();
  goTo(Number.isNaN(t) ? 1 : t);
}

function actionOf(event) {
  const step = event.shiftKey ? 10 : 1;
  return {
    arrowleft: () => goTo(now - step),
    arrowright: () => goTo(now + step),
    home: () => goTo(0),
    end: () => goTo(Infinity),
    n: () => goToOverruled(data.games, 1),
    p: () => goToOverruled(data.games, -1),
    " ": data.proof ? null : playOrPause,  // in a proof, Space presses the button in focus
  }[event.key.toLowerCase()];
}

document.onkeydown = event => {
  const action = actionOf(event);
  const scrollsATable = event.target.matches(".scroll") && /^(Arrow|Home|End)/.test(event.key);
  if (!action || scrollsATable || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
};
document.onkeyup = event => {
  if (event.key === " " && !data.proof) event.preventDefault();  // or Firefox would also press the button in focus
};
$("title").textContent = document.title = data.title;
$("about").textContent = data.about;
$("play").hidden = $("keys").hidden = Boolean(data.proof);
$("link").hidden = location.protocol === "about:";
$("slider").oninput = event => goTo(Number(event.target.value));
$("slider").onpointerdown = () => { isDragging = true; };
document.onpointerup = document.onpointercancel = () => {
  if (!isDragging) return;
  isDragging = false;
  pause();
};
$("back").onclick = () => goTo(now - 1);
$("next").onclick = () => goTo(now + 1);
$("play").onclick = playOrPause;
window.onhashchange = followAddress;
followAddress();
