"use strict";
// Keeps the page up to date, and keeps what the reader has opened, chosen and zoomed.

const study = document.querySelector("h1").textContent;
let version = "";

// The HTML was escaped by the server's templates.
function replace(id, html) {
  const root = document.getElementById(id);
  if (root.sent === html) return;
  root.sent = html;
  const kept = new Map(all("[data-key]", root).map((n) => [n.dataset.key, [n.open, n.checked, n.scrollLeft]]));
  const plots = new Map(all(".plot", root).map((node) => [node.dataset.plot, node]));
  const scrolled = scrollY;
  root.innerHTML = html;
  for (const node of all(".plot", root)) {
    const old = plots.get(node.dataset.plot);
    plots.delete(node.dataset.plot);
    if (!old) continue;
    old.style.height = node.style.height;
    node.replaceWith(old);
  }
  plots.forEach((node) => Plotly.purge(node));
  for (const node of all("[data-key]", root)) {
    if (kept.has(node.dataset.key)) [node.open, node.checked, node.scrollLeft] = kept.get(node.dataset.key);
  }
  if (scrollY !== scrolled) scrollTo(scrollX, scrolled);
}

// A design's number changes as the front grows, so the choice follows its values.
const designOf = (row) => all(".variable", row).map((cell) => cell.title || cell.innerHTML).join("\n");

function update(state) {
  replace("header", state.header);
  if (state.version === version) return;
  version = state.version;
  const chosen = all("tr.chosen").map(designOf)[0];
  replace("content", state.content);
  const row = all("tr[data-row]").find((row) => designOf(row) === chosen);
  view.chosen = row ? Number(row.dataset.row) : null;
  show(state.figures);
}

// A press that began on one element and ended on its replacement would be no click.
let pressed = false;
addEventListener("pointerdown", ({ button }) => (pressed = button === 0), true);
for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => (pressed = false));

async function poll() {
  await fetchState().catch(reportError);
  setTimeout(poll, 1000);
}

async function fetchState() {
  if (document.hidden && version) return;
  const query = new URLSearchParams({ study, version });
  const state = await fetch(`state?${query}`, { signal: AbortSignal.timeout(60000) })
    .then((reply) => (reply.ok ? reply.json() : null))
    .catch(() => null);
  document.getElementById("offline").hidden = Boolean(state);
  if (state && !pressed) update(state);
}

poll();
