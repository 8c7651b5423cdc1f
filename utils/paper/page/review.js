"use strict";
const all = (selector) => document.querySelectorAll(selector);
const craters = data.craters, memory = new Memory("localStorage", `review ${data.sample}`);
const maps = { relief: new CraterMap(byId("relief"), "Shaded relief."), heights: new CraterMap(byId("heights"), "Heights.") };
let reviewer = "", verdicts = [], at = 0, hidden = false;

function begin(name) {
  reviewer = byId("reviewer").value = name;
  memory.write("last", name);
  ({ verdicts, at } = memory.read(`by ${name}`) ?? { verdicts: craters.map(() => ""), at: 0 });
  show();
}

// A new name is a correction, and takes the work with it. One that has work of its own goes back to that.
function rename(name) {
  if (!name || name === reviewer) {
    byId("reviewer").value = reviewer;
  } else if (!reviewer || memory.read(`by ${name}`)?.verdicts.some(Boolean)) {
    begin(name);
  } else {
    const old = reviewer;
    reviewer = byId("reviewer").value = name;
    memory.write("last", name);
    show(`The verdicts of ${old} are now under ${name}. If you are someone else, type ${old} again, and choose Another reviewer.`);
    if (memory.works) memory.write(`by ${old}`, null);
  }
}

function plotProfiles({ profiles, diameter_km: km }) {
  const known = profiles.flat().filter((height) => height !== null), sideKm = data.side_radii * km / 2;
  const low = known.length ? Math.min(...known) : 0, span = Math.max(low, ...known) - low || 1;
  const plot = new Plot(byId("profile"), linearAxis("Distance from the centre (km)", -sideKm / 2, sideKm / 2),
                        linearAxis(`Height (${data.in_metres ? "m" : "the DEM's units"})`, -0.03 * span, 1.03 * span));
  plot.shade(-km / 2, km / 2, "#e69f0033");
  profiles.forEach((heights, k) => plot.line(heights.map((height, place) =>
    [sideKm * ((place + 0.5) / heights.length - 0.5), height === null ? null : height - low]), LINE_STYLES[k]));
}

function show(news = "") {
  const crater = craters[at], judged = verdicts.filter(Boolean).length;
  if (reviewer) memory.write(`by ${reviewer}`, { verdicts, at });
  for (const [name, map] of Object.entries(maps)) {
    if (map.backdrop === crater[name]) map.redraw();
    else map.show(crater[name]);
  }
  const chart = maps.relief.chart;
  byId("number").textContent = `${at + 1} of ${craters.length}`;
  byId("place").textContent = `${chart.placeText(chart.placed(crater).point)}, ${lengthText(crater.diameter_km)} across`;
  plotProfiles(crater);
  for (const button of all("[data-verdict]")) button.setAttribute("aria-pressed", button.dataset.verdict === verdicts[at]);
  byId("hide").setAttribute("aria-pressed", hidden);
  byId("start").textContent = reviewer ? "Correct it" : "Start";
  byId("another").hidden = !reviewer;
  Object.assign(byId("bar"), { max: craters.length, value: judged });
  byId("progress").textContent = `${judged} of ${craters.length} judged.`;
  byId("message").textContent = news || (
    !reviewer ? "Type your name and press Enter to start."
    : judged === craters.length ? "All are judged. Press S to save your verdicts."
    : memory.works ? "" : "This browser cannot remember your verdicts: save them before you leave.");
}

function judge(verdict) {
  if (!reviewer) return byId("reviewer").focus();
  verdicts[at] = verdict;
  const skipped = verdicts.indexOf("");
  at = at + 1 < craters.length ? at + 1 : skipped < 0 ? at : skipped;
  show();
}

function move(step) {
  at = clamp(at + step, 0, craters.length - 1);
  show();
}

function save() {
  if (!reviewer) return byId("reviewer").focus();
  const left = verdicts.filter((verdict) => !verdict).length;
  if (left === craters.length) return show(`Nothing was saved, as ${reviewer} has judged no crater yet.`);
  // A spreadsheet would run a name that starts like a formula.
  const name = `"${reviewer.replace(/^[=+@-]+/, "").replaceAll('"', '""')}"`;
  const rows = craters.map((c, k) => [data.version, data.sample, name, c.lon, c.lat, c.diameter_km, verdicts[k]]);
  const text = ["format_version,sample,reviewer,lon,lat,diameter_km,verdict", ...rows, ""].join("\n");
  download(`verdicts_${reviewer.replace(/[^\p{L}\p{N}]+/gu, "_")}.csv`, text);
  show(left ? `Saved, but with no verdict yet on ${counted(left, "crater")}.` : "Saved. Send that file back.");
}

const actions = {
  c: () => judge("crater"), n: () => judge("not a crater"), u: () => judge("unsure"),
  arrowleft: () => move(-1), arrowright: () => move(1), s: save,
  h: () => { hidden = !hidden; show(); },
};
// Neither a held key nor the second click of a double one may judge a crater that was never seen.
addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault();
  const action = actions[event.key.toLowerCase()];
  if (!action || event.target.id === "reviewer" || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  event.stopPropagation();  // here the arrows change the crater, and do not pan a map
  if (!event.repeat || event.key.startsWith("Arrow")) action();
}, { capture: true });
for (const button of all("[data-verdict]")) {
  button.onclick = (event) => event.detail > 1 || judge(button.dataset.verdict);
}
for (const [id, key] of Object.entries({ back: "arrowleft", next: "arrowright", hide: "h", save: "s" })) {
  byId(id).onclick = actions[key];
}
for (const map of Object.values(maps)) {
  map.hasGrid = false;
  map.onDraw = () => map.drawRims(hidden ? [] : [craters[at]], { colour: "#e69f00", width: 1.5, dashes: [5, 5] });
  new ResizeObserver(() => map.fit()).observe(map.canvas);
}
byId("reviewer").onchange = () => rename(byId("reviewer").value.trim());
byId("who").onsubmit = (event) => {
  event.preventDefault();
  document.activeElement.blur();
};
byId("another").onclick = () => {
  begin("");
  byId("reviewer").focus();
};
// A second tab would otherwise overwrite this one's verdicts with its older ones.
addEventListener("storage", () => {
  if (reviewer) verdicts = memory.read(`by ${reviewer}`)?.verdicts ?? verdicts;
});
byId("dem").textContent = data.dem;
begin(memory.read("last") ?? "");
if (!reviewer) byId("reviewer").focus();
