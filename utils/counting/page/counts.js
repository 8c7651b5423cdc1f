"use strict";
const SHADES = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"];  // viridis, young to old
const LEAST_SHADED = 4;  // fewer units are labelled with their ages, and need no colours
const craters = rowsOf(data.craters), units = data.units, drawnUnits = units.filter((unit) => unit.rings);
const whole = new Shape(drawnUnits.flatMap((unit) => unit.rings)), isCrowded = drawnUnits.length > 20;
const isDated = units.some((unit) => unit.row.age_craters != null);
const editor = new Editor(jsonOf("backdrop"), data.title, {
  craters, recounted, describe, words, drawGround, drawLabels,
  passes: (crater) => Boolean(crater.is_sure),
  clickGround: (point) => choose([chosen, ...drawnUnits].find((unit) => unit.shape?.holds(point)) ?? chosen),
  home: () => editor.map.fit(whole.box, 0.86),
});
const map = editor.map, shades = shadesOfAges();
let chosen = units[editor.tab.read("unit")] ?? drawnUnits[0];

// The columns for the ground beneath a surface, under the names of the surface's own.
const beneathOf = (row) => Object.fromEntries(Object.entries(row)
  .filter(([name]) => name.startsWith("beneath_"))
  .map(([name, value]) => [name.replace("beneath_", ""), value]));

function ageText(row, hasErrors = true) {
  if (row.age_under_ga != null) return `under ${row.age_under_ga} Ga`;
  if (row.age_ga == null) return "";
  const [factor, unit] = row.age_ga < 1 ? [1000, "Ma"] : [1, "Ga"];
  const digits = (ga) => String(Number((factor * ga).toPrecision(2)));
  const errors = hasErrors ? ` +${digits(row.age_plus_ga)} −${digits(row.age_minus_ga)}` : "";
  return `${(factor * row.age_ga).toPrecision(3)}${errors} ${unit}`;
}

// Each colour has about as many units, since ages crowd together near 4 Ga.
function shadesOfAges() {
  const ages = units.map((unit) => unit.row.age_ga).filter((ga) => ga != null).sort((a, b) => a - b);
  if (ages.length < LEAST_SHADED) return [];
  const starts = [...new Set(SHADES.map((_, k) => ages[Math.floor(k * ages.length / SHADES.length)]))];
  return starts.map((low, k) => ({
    low, high: ages.findLast((ga) => ga < (starts[k + 1] ?? Infinity)),
    colour: SHADES[Math.round(k * (SHADES.length - 1) / Math.max(starts.length - 1, 1))],
  }));
}

function showShades() {
  if (!shades.length) return;
  const line = append(byId("shades"), "label"), inWords = (ga) => ageText({ age_ga: ga }, false);
  const box = Object.assign(append(line, "input"), { type: "checkbox", id: "shaded", autocomplete: "off" });
  box.checked = editor.tab.read("shaded") ?? true;
  box.onchange = () => {
    editor.tab.write("shaded", box.checked);
    map.redraw();
  };
  append(line, "span", "Colour units by age");
  const keys = shades.map(({ low, high, colour }) => [colour, [...new Set([low, high])].map(inWords).join(" to ")]);
  if (drawnUnits.some((unit) => unit.row.age_ga == null)) keys.push(["#888", "no age, or only a limit"]);
  for (const [colour, text] of keys) {
    const key = Object.assign(append(byId("shades"), "div"), { className: "shade" });
    append(key, "i").style.background = colour;
    append(key, "span", text);
  }
  if (isCrowded) append(byId("shades"), "div", "Zoom in to see the craters.").className = "note";
}

function shareOfView({ box: [left, top, right, bottom] }) {
  return Math.max(map.zoomAcross * (right - left) / map.width, map.view.zoom * (bottom - top) / map.height);
}

// From afar the map shows the units' ages, and from nearer their ground and craters.
function drawGround() {
  const isAfar = shades.length > 0 && shareOfView(whole) < 2, isShaded = isAfar && byId("shaded").checked;
  byId("shades").hidden = !isAfar;
  byId("key").hidden = isShaded && isCrowded;
  editor.leastPx = !isShaded ? 0 : isCrowded ? Infinity : 5;
  for (const unit of drawnUnits) {
    const colour = shades.findLast(({ low }) => unit.row.age_ga != null && low <= unit.row.age_ga)?.colour ?? "#888888";
    map.drawShape(unit.shape, { colour: "#000a", width: isShaded ? 1 : 3.5 }, isShaded && `${colour}b0`);
  }
  for (const unit of isShaded ? [] : drawnUnits) map.drawShape(unit.shape, { colour: "#fff", width: 1.2 });
}

function drawLabels() {
  if (chosen.shape && drawnUnits.length > 1) map.drawShape(chosen.shape, { colour: "#fff", width: 3 });
  for (const unit of isCrowded && shareOfView(whole) < 2 ? [] : drawnUnits) {
    const share = shareOfView(unit.shape), [x, y] = map.toSpot(unit.label);
    if (share > 0.6 || (isCrowded && share < 0.12)) continue;
    map.write(unit.row.unit.slice(0, 24), [x, y - 8], "#fff", "bold 13px system-ui, sans-serif");
    if (!unit.isOutdated) map.write(ageText(unit.row, false), [x, y + 8]);
  }
}

const inRange = ({ crater, isCentred }, { sizes_km: [low, high] }) =>
  isCentred && crater.diameter_km >= low && crater.diameter_km < high;

// A crater that touches several units is shown by the most that it does for any.
function recounted(recount) {
  const order = Object.keys(KINDS), kinds = new Map();
  for (const unit of drawnUnits) {
    unit.now = recount.of(unit);
    unit.first ??= new Recount(map.chart, craters, editor.before, editor.before, recount.passes).of(unit);
    unit.isOutdated = unit.now.area_km2 !== unit.first.area_km2 || unit.now.counts.length !== unit.first.counts.length ||
      unit.now.counts.some((one, k) => one.crater !== unit.first.counts[k].crater);
    for (const member of unit.now.members.values()) {
      if (!member.fraction) continue;
      const crater = member.crater, isSmall = crater.diameter_km < unit.fromKm;
      const isDating = !isDated || unit.ranges.some((range) => inRange(member, range));
      const kind = isSmall ? "small" : !crater.is_sure ? "doubtful" : isDating ? "counted" : "undated";
      if (order.indexOf(kind) > order.indexOf(kinds.get(crater))) kinds.set(crater, kind);
    }
  }
  units.forEach(listUnit);
  byId("fractions").hidden = units.every((unit) => !unit.line.cells[1].textContent.includes("."));
  showUnit();
  return (crater) => crater.is_clustered ? "clustered" : kinds.get(crater);
}

function describe(crater) {
  const lines = crater.score == null ? [] : [`score ${crater.score.toFixed(2)}, where the cut is ${crater.cut}`];
  for (const unit of drawnUnits) {
    const fraction = unit.now.members.get(crater)?.fraction;
    if (fraction && fraction < 1) lines.push(`${number(100 * fraction, 2)}% of it lies in ${unit.row.unit}`);
  }
  return lines;
}

// The first corrected count goes beside the original, and later ones replace it.
function words() {
  const files = Object.entries(data.files).flatMap(([flag, name]) => [flag, pathOf(name)]);
  const out = data.edits.edits.length ? pathOf(".") : `${pathOf(".")}_edited`;
  return [...data.catalogues.map(pathOf), ...files, ...data.flags, "--edits", "edits.json", "--out", out, "--overwrite"];
}

function numberFrom(unit, km) {
  return sum(unit.now.counts.filter((one) => one.crater.diameter_km >= km).map((one) => one.fraction));
}

function listUnit(unit) {
  const [, count, age] = unit.line.cells;
  if (unit.fromKm < Infinity) count.textContent = numberFrom(unit, unit.fromKm).toLocaleString("en", { maximumFractionDigits: 1 });
  age.className = unit.isOutdated ? "outdated" : "";
}

// The production function at an age, over the sizes that gave that age.
function isochronOf(unit, { sizes_km: [low, high], log_n1: logN1 }) {
  const densityAt = (km) => {
    const next = Math.max(data.production.findIndex(([size]) => size >= 0.9999 * km), 1);
    const [[km0, log0], [km1, log1]] = data.production.slice(next - 1, next + 1);
    return 10 ** (logN1 + log0 + (log1 - log0) * Math.log(km / km0) / Math.log(km1 / km0));
  };
  const between = data.production.map(([km]) => km).filter((km) => km > low && km < high);
  // A cumulative plot also has the older craters that lie above the range.
  const older = Math.max(numberFrom(unit, high) / unit.now.area_km2 - densityAt(high), 0);
  return [low, ...between, high].map((km) => [km, densityAt(km) + older]);
}

function showUnit() {
  const unit = chosen, row = unit.row, section = byId("unit");
  for (const other of units) other.line.setAttribute("aria-current", other === unit);
  for (const part of [byId("dates"), byId("notes")]) part.replaceChildren();
  section.querySelector("h2").textContent = row.unit;
  for (const note of unit.notes) append(byId("notes"), "p", note).className = "warning";
  byId("outdated").hidden = !unit.isOutdated;
  byId("figures").hidden = byId("values").hidden = !unit.rings;
  if (!unit.rings) return;

  const isochrons = [];
  [["Model age", row], ["Ground beneath", beneathOf(row)]].forEach(([name, age], k) => {
    const range = unit.ranges[k];
    if (age.age_craters == null) return;
    addRow(byId("dates"), name, ageText(age)).className = unit.isOutdated ? "outdated" : "age";
    const now = unit.now.counts.filter((one) => inRange(one, range)).length;
    const was = now === age.age_craters ? "" : ` (it was ${age.age_craters})`;
    addRow(byId("dates"), "Dated from", `${counted(now, "crater")}${was} of ${age.age_from_km} to ${age.age_to_km} km`);
    if (range.log_n1 != null) isochrons.push({ name: `isochron of ${ageText(age, false)}`, points: isochronOf(unit, range) });
  });
  const fromKm = unit.ranges[0]?.sizes_km[0] ?? unit.fromKm, toKm = isDated && unit.ranges.at(-1)?.sizes_km[1];
  plotSizes(section.querySelector("svg"), unit.now.counts, unit.now.area_km2, [fromKm, toKm], isochrons);
  byId("caption").textContent = "Bars are Poisson errors, and shaded sizes are not used. At equilibrium, new craters erase as many old ones. " +
    (isDated ? "An isochron shows the craters that are expected at an age." : "For an age and its isochron, count with --chronology.");
  showValues(unit);
}

function showValues(unit) {
  const table = byId("values").querySelector("table"), row = unit.row, areaKm2 = unit.now.area_km2;
  const add = (name, value) => addRow(table, name, value), leftOutKm2 = row.left_out_km2 + row.area_km2 - areaKm2;
  table.replaceChildren();
  add("Area", `${number(areaKm2, unit.isOutdated ? 3 : 5)} km²`);
  if (unit.fromKm > 0 && unit.fromKm < Infinity) add("Counted from", lengthText(unit.fromKm));
  if (leftOutKm2 > 1e-4 * row.area_km2) add("Left out", `${number(leftOutKm2)} km²`);
  add("Craters of any size", number(numberFrom(unit, 0), 4));
  if (row.clustered_craters) add("In chains or clusters", row.clustered_craters);
  for (const [name, value] of Object.entries(row)) {
    const km = name.match(/^n([^_]+)_per_km2$/)?.[1];
    if (!km || value === null || !areaKm2) continue;
    const count = numberFrom(unit, Number(km)), error = Math.sqrt(Math.max(count, 1));
    add(`N(${km})`, `${(count / areaKm2).toExponential(2)} ± ${(error / areaKm2).toExponential(1)} per km²`);
  }
  if (!unit.isOutdated) data.levels.forEach((level, k) => add(`With a cut of ${level}`, `${number(unit.numbers[k], 4)} of a size to trust`));
  if (unit.plot) append(add("Craterstats's plot", ""), "a", unit.plot).href = `plots/${encodeURIComponent(unit.plot)}`;
  byId("dating").hidden = !unit.command || unit.isOutdated;
  byId("dating").querySelector("code").textContent = unit.command ?? "";
}

function choose(unit) {
  chosen = unit;
  editor.tab.write("unit", units.indexOf(unit));
  showUnit();
  const list = byId("overview"), top = unit.line.offsetTop;
  list.scrollTop = clamp(list.scrollTop, top + 2 * unit.line.offsetHeight - list.clientHeight, top - unit.line.offsetHeight);
  map.redraw();
}

function addUnit(unit, byRow) {
  unit.line = byId("list").insertRow();
  append(unit.line.insertCell(), "button", unit.row.unit).title = unit.row.unit;
  append(unit.line, "td");
  append(unit.line, "td", ageText(unit.row)).hidden = !isDated;
  append(unit.line, "td", unit.notes.length || "").title = unit.notes.join(" ");
  unit.line.onclick = () => {
    choose(unit);
    if (unit.shape) map.fit(unit.shape.box, 0.8);
  };
  if (!unit.rings) return;
  const memberOf = (row, k) => ({ crater: byRow.get(row), fraction: unit.fractions[k], isCentred: Boolean(unit.can_date[k]) });
  const members = unit.rows.map(memberOf);
  Object.assign(unit, { shape: new Shape(unit.rings), area_km2: unit.row.area_km2 });
  unit.fromKm = unit.row.complete_from_km ?? Infinity;  // no size may be complete
  unit.members = new Map(members.map((member) => [member.crater, member]));
}

document.title = byId("name").textContent = `Counts of ${data.title}`;
byId("region").textContent = `${data.region}.${units.length > 1 ? " Click a unit in the list or on the map." : ""}`;
for (const remark of data.remarks) append(byId("remarks"), "p", remark);
byId("ages").hidden = !isDated;
if (isDated) Object.assign(KINDS.counted, { label: "gave an age", width: 2.2 });
const byRow = new Map([...craters, ...editor.before.drawn].map((crater) => [crater.row, crater]));
for (const unit of units) addUnit(unit, byRow);
showShades();
editor.start();
choose(chosen);
