"use strict";
const byId = (id) => document.getElementById(id);
const all = (selector) => document.querySelectorAll(selector);
const data = JSON.parse(byId("data").textContent);
const craters = data.craters;
let reviewer = "", verdicts = [], at = 0, hidden = false, remembers = true;

// Storage can be full or forbidden. The review then goes on, with a warning.
function stored(name, value) {
  const key = `rimfinder review ${data.sample} ${name}`;
  try {
    if (value !== undefined) localStorage.setItem(key, JSON.stringify(value));
    return JSON.parse(localStorage.getItem(key));
  } catch {
    remembers = false;
    return null;
  }
}

function begin(name) {
  reviewer = byId("reviewer").value = name;
  stored("last", name);
  ({ verdicts, at } = stored(`by ${name}`) ?? { verdicts: craters.map(() => ""), at: 0 });
  show();
}

function profile(crater) {
  const known = crater.profiles.flat().filter((height) => height !== null);
  const low = known.length ? Math.min(...known) : 0, span = Math.max(low, ...known) - low || 1;
  const x = (share) => 58 + 284 * share, y = (height) => 316 - 300 * (height - low) / span;
  const short = (value) => Number(value.toPrecision(2));
  const rim = 1 / data.side_radii, sideKm = data.side_radii * crater.diameter_km / 2;
  const line = (heights, style) => `<path fill="none" stroke-width="2" ${style} d="${heights.map((height, k) =>
    height === null ? "" : `${(heights[k - 1] ?? null) === null ? "M" : "L"}${x((k + 0.5) / heights.length)} ${y(height)}`,
  ).join("")}"/>`;
  return `<rect x="${x(0.5 - rim)}" y="10" width="${568 * rim}" height="312" fill="#fbeccb"/>
    <path d="M58 10V322H342" fill="none" stroke="#555"/>
    ${[0, 0.5 - rim, 0.5, 0.5 + rim, 1].map((share) =>
      `<text x="${x(share)}" y="337" text-anchor="middle">${short((share - 0.5) * sideKm)}</text>`).join("")}
    ${[0, 0.5, 1].map((share) =>
      `<text x="53" y="${y(low + share * span) + 4}" text-anchor="end">${short(share * span)}</text>`).join("")}
    <text x="200" y="355" text-anchor="middle">Distance from the centre (km)</text>
    <text transform="translate(12 166) rotate(-90)" text-anchor="middle">Height (${data.in_metres ? "m" : "the DEM's units"})</text>
    ${line(crater.profiles[0], 'stroke="#0072b2"')}
    ${line(crater.profiles[1], 'stroke="#d55e00" stroke-dasharray="6 4"')}`;
}

function show() {
  const crater = craters[at], judged = verdicts.filter(Boolean).length;
  if (reviewer) stored(`by ${reviewer}`, { verdicts, at });
  byId("number").textContent = `${at + 1} of ${craters.length}`;
  byId("place").textContent =
    `${crater.lon.toFixed(3)}° E, ${crater.lat.toFixed(3)}° N, ${crater.diameter_km.toPrecision(3)} km across`;
  for (const name of ["relief", "heights"]) byId(name).setAttribute("href", crater[name]);
  for (const circle of all("circle")) circle.setAttribute("r", hidden ? 0 : 360 / data.side_radii);
  byId("profile").innerHTML = profile(crater);
  for (const button of all("[data-verdict]")) button.ariaPressed = button.dataset.verdict === verdicts[at];
  byId("hide").ariaPressed = hidden;
  Object.assign(byId("bar"), { max: craters.length, value: judged });
  byId("progress").textContent = `${judged} of ${craters.length} judged.`;
  byId("message").textContent =
    !reviewer ? "Type your name and press Enter to start."
    : judged === craters.length ? "All are judged. Press S to save your verdicts."
    : remembers ? "" : "This browser cannot remember your verdicts: save them before you leave.";
}

function judge(verdict) {
  if (!reviewer) return byId("reviewer").focus();
  verdicts[at] = verdict;
  const skipped = verdicts.indexOf("");
  at = at + 1 < craters.length ? at + 1 : skipped < 0 ? at : skipped;
  show();
}

function move(step) {
  at = Math.min(Math.max(at + step, 0), craters.length - 1);
  show();
}

function save() {
  if (!reviewer) return byId("reviewer").focus();
  // A spreadsheet would run a name that starts like a formula.
  const name = `"${reviewer.replace(/^[=+@-]+/, "").replaceAll('"', '""')}"`;
  const rows = craters.map((c, k) => [data.version, data.sample, name, c.lon, c.lat, c.diameter_km, verdicts[k]]);
  const text = ["format_version,sample,reviewer,lon,lat,diameter_km,verdict", ...rows, ""].join("\n");
  Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(new Blob([text], { type: "text/csv" })),
    download: `verdicts_${reviewer.replace(/[^\p{L}\p{N}]+/gu, "_")}.csv`,
  }).click();
}

const actions = {
  c: () => judge("crater"), n: () => judge("not a crater"), u: () => judge("unsure"),
  arrowleft: () => move(-1), arrowright: () => move(1), s: save,
  h: () => { hidden = !hidden; show(); },
};
addEventListener("keydown", (event) => {
  const action = actions[event.key.toLowerCase()];
  if (!action || event.target.id === "reviewer" || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  if (!event.repeat || event.key.startsWith("Arrow")) action(); // a held key must not judge unseen craters
});
for (const button of all("[data-verdict]")) button.onclick = () => judge(button.dataset.verdict);
for (const [id, key] of Object.entries({ back: "arrowleft", next: "arrowright", hide: "h", save: "s" })) {
  byId(id).onclick = actions[key];
}
byId("reviewer").onchange = () => begin(byId("reviewer").value.trim());
byId("who").onsubmit = (event) => {
  event.preventDefault();
  document.activeElement.blur();
};
// A second tab would otherwise overwrite this one's verdicts with its older ones.
addEventListener("storage", () => {
  if (reviewer) verdicts = stored(`by ${reviewer}`)?.verdicts ?? verdicts;
});
byId("dem").textContent = data.dem;
begin(stored("last") ?? "");
if (!reviewer) byId("reviewer").focus();
