"use strict";
const craters = rowsOf(data.craters), units = data.units, drawnUnits = units.filter((unit) => unit.rings);
const whole = new Shape(drawnUnits.flatMap((unit) => unit.rings)), isCrowded = drawnUnits.length > 20;
const isDated = units.some((unit) => unit.ranges?.[0]?.span);
const editor = new Editor(jsonOf("backdrop"), data.title, {
  craters, recounted, kindsOf, isTallied, describe, command, drawGround, drawLabels, home,
  passes: (crater) => Boolean(crater.is_sure),
  isCovered: (crater) => isShaded && !isTallied(crater),
  clickGround: (point) => choose([chosen, ...drawnUnits].find((unit) => unit.shape?.holds(point)) ?? chosen),
});
const map = editor.map, shades = data.shades.map(([colour, label, highGa]) => ({ colour, label, highGa }));
let chosen = units[editor.tab.read("unit")] ?? drawnUnits[0];
let unitsOf = new Map();  // of each crater that touches any
let isShaded = false;

const spanOf = (unit) => unit.ranges?.[0]?.span ?? "";

function showShades() {
  if (!shades.length) return;
  const line = append(byId("shades"), "label");
  const box = Object.assign(append(line, "input"), { type: "checkbox", id: "shaded", autocomplete: "off" });
  box.checked = editor.tab.read("shaded") ?? true;
  box.onchange = () => {
    editor.tab.write("shaded", box.checked);
    map.redraw();
  };
  append(line, "span", "Colour units by age");
  const keys = shades.map(({ colour, label }) => [colour, label]);
  if (drawnUnits.some((unit) => unit.row.age_ga == null)) keys.push(["#888", "no single age"]);
  for (const [colour, text] of keys) {
    const key = Object.assign(append(byId("shades"), "div"), { className: "shade" });
    append(key, "i").style.background = colour;
    append(key, "span", text);
  }
}

// Two keys are tall, so they get room at the right.
function home() {
  const [left, top, right, bottom] = whole.box;
  map.fit([left, top, right + (shades.length ? 0.3 * (right - left) : 0), bottom], 0.86);
}

function shareOfView({ box: [left, top, right, bottom] }) {
  return Math.max(map.zoomAcross * (right - left) / map.width, map.view.zoom * (bottom - top) / map.height);
}

// From afar, each unit is covered with the colour of its age. The chosen one shows its ground and its craters.
function drawGround() {
  const isAfar = shades.length > 0 && shareOfView(whole) < 2;
  byId("shades").hidden = !isAfar;
  isShaded = isAfar && byId("shaded").checked;
  for (const style of isShaded ? [] : [{ colour: "#000a", width: 3.5 }, { colour: "#fff", width: 1.2 }]) {
    for (const unit of drawnUnits) map.drawShape(unit.shape, style);
  }
  map.drawOutside(chosen.shape, () => {
    for (const unit of isShaded ? drawnUnits : []) map.drawShape(unit.shape, { colour: "#000a" }, `${colourOf(unit)}b0`);
  });
}

function colourOf({ row }) {
  return shades.find(({ highGa }) => row.age_ga != null && row.age_ga <= highGa)?.colour ?? "#888888";
}

function drawLabels() {
  if (chosen.shape && drawnUnits.length > 1) map.drawShape(chosen.shape, { colour: "#fff", width: isShaded ? 6 : 3 });
  if (chosen.shape && isShaded) map.drawShape(chosen.shape, { colour: colourOf(chosen), width: 3 });
  for (const unit of isCrowded && shareOfView(whole) < 2 ? [] : drawnUnits) {
    const share = shareOfView(unit.shape), [x, y] = map.toSpot(unit.label);
    if (share > 0.6 || (isCrowded && share < 0.12)) continue;
    map.write(unit.row.unit.slice(0, 24), [x, y - 8], "#fff", "bold 13px system-ui, sans-serif");
    if (!unit.isOutdated) map.write(spanOf(unit), [x, y + 8]);
  }
}

function recounted(recount) {
  unitsOf = new Map();
  for (const unit of drawnUnits) {
    unit.now = recount.of(unit);
    unit.first ??= new Recount(map.chart, craters, editor.before, editor.before, recount.passes).of(unit);
    unit.isOutdated = unit.now.area_km2 !== unit.first.area_km2 || unit.now.counts.length !== unit.first.counts.length ||
      unit.now.counts.some((one, k) => one.crater !== unit.first.counts[k].crater);
    for (const { crater, fraction } of unit.now.members.values()) {
      if (fraction) unitsOf.set(crater, [...unitsOf.get(crater) ?? [], unit]);
    }
  }
  units.forEach(listUnit);
  showUnit();
}

// A crater that touches several units is shown as the chosen one has it, or else as the one that it is centred in.
function kindsOf(crater) {
  const touched = unitsOf.get(crater) ?? [], isIn = (unit) => unit.now.members.get(crater).isCentred;
  const unit = touched.includes(chosen) ? chosen : touched.find(isIn) ?? touched[0], km = crater.diameter_km;
  const marks = crater.is_clustered ? ["clustered"] : [];
  if (!unit) return marks;
  if (km < unit.fromKm) return ["small", ...marks];
  if (!crater.edit && !crater.is_sure) return ["doubtful", ...marks];
  if (!isIn(unit)) return ["edge", ...marks];
  const isDating = !unit.isOutdated && unit.ranges.some(({ span, sizes_km: [low, high] }) => span && km >= low && km < high);
  return isDating ? ["counted", "dating", ...marks] : ["counted", ...marks];
}

function isTallied(crater) {
  return Boolean(unitsOf.get(crater)?.includes(chosen) || (!unitsOf.has(crater) && chosen.shape?.holds(crater.point)));
}

function describe(crater) {
  const score = crater.diameter_km < data.scores.complete_under_km ? "confidence_complete" : "confidence";
  const lines = crater.score == null ? [] : [`${score} ${crater.score.toFixed(2)}, where the cut is ${crater.cut}`];
  for (const unit of unitsOf.get(crater) ?? []) {
    const { fraction } = unit.now.members.get(crater);
    if (fraction < 1) lines.push(`${number(100 * fraction, 2)}% of it lies in ${unit.row.unit}`);
    if (crater.diameter_km < unit.fromKm && unit.fromKm < Infinity) lines.push(`${unit.row.unit} is counted from ${lengthText(unit.fromKm)}`);
  }
  return lines;
}

function command() {
  const files = Object.entries(data.files).flatMap(([flag, name]) => [flag, pathOf(name)]);
  return { words: [...data.catalogues.map(pathOf), ...files, ...data.flags], out: pathOf(".") };
}

// By their shares inside, as for a density.
function numberFrom(unit, km) {
  return sum(unit.now.counts.filter((one) => one.crater.diameter_km >= km).map((one) => one.fraction));
}

// Whole craters of the complete sizes, as the key has them.
function numberCounted(unit, state = unit.now) {
  return state.counts.filter((one) => one.isCentred && one.crater.diameter_km >= unit.fromKm).length;
}

function listUnit(unit) {
  const [, count, age] = unit.line.cells;
  if (unit.fromKm < Infinity) count.textContent = number(numberCounted(unit), 9);
  age.className = unit.isOutdated ? "outdated" : "";
}

function showUnit() {
  const unit = chosen, row = unit.row, section = byId("unit");
  for (const other of units) other.line.setAttribute("aria-current", other === unit);
  for (const part of [byId("dates"), byId("notes")]) part.replaceChildren();
  section.querySelector("h2").textContent = row.unit;
  for (const note of unit.notes) append(byId("notes"), "p", note).className = "warning";
  byId("outdated").hidden = !unit.isOutdated || !isDated;
  byId("tallied").textContent = drawnUnits.length > 1 ? row.unit.slice(0, 32) : "";
  byId("figures").hidden = byId("values").hidden = !unit.rings;
  showLinks(unit);
  if (!unit.rings) return;

  const surfaces = unit.ranges.filter((range) => range.span);
  for (const { rows } of surfaces) {
    rows.forEach(([name, text], place) => {
      addRow(byId("dates"), name, text).className = unit.isOutdated ? "outdated" : place ? "" : "age";
    });
  }
  if (unit.fromKm < Infinity) {
    const now = numberCounted(unit), was = numberCounted(unit, unit.first);
    addRow(byId("dates"), "Counted", `${counted(now, "crater")}${now === was ? "" : ` (it was ${was})`} of ${lengthText(unit.fromKm)} or more`);
  }
  const fromKm = unit.ranges[0]?.sizes_km[0] ?? unit.fromKm, toKm = isDated && unit.ranges.at(-1)?.sizes_km[1];
  plotSizes(section.querySelector("svg"), unit.now.counts, unit.now.area_km2, [fromKm, toKm], surfaces);
  byId("caption").textContent = "Bars are Poisson errors, and no isochron is fitted to shaded sizes. At equilibrium, new craters erase as many old ones. " +
    (isDated ? "An isochron shows the craters that are expected at an age. The thin ones are those of the ends of the 95% range." : "For an age and its isochron, count with --chronology.");
  showValues(unit);
}

function showLinks(unit) {
  const files = { "Figure (PDF)": unit.figure, "Craterstats's plot": unit.plot, "Map of all units": data.figure };
  byId("links").replaceChildren();
  for (const [name, file] of Object.entries(files)) {
    if (file) Object.assign(append(byId("links"), "a", name), { href: file.split("/").map(encodeURIComponent).join("/"), target: "_blank" });
  }
}

// Such as "(6.9 ± 0.8) × 10⁻⁴ per km²".
function densityText(count, areaKm2) {
  if (!count) return "no craters";
  const power = 10 ** Math.floor(Math.log10(count / areaKm2)), scaled = (value) => (value / areaKm2 / power).toFixed(2);
  return `(${scaled(count)} ± ${scaled(Math.sqrt(Math.max(count, 1)))}) × ${powerOfTen(power)} per km²`;
}

function showValues(unit) {
  const table = byId("values").querySelector("table"), row = unit.row, areaKm2 = unit.now.area_km2;
  const add = (name, value) => addRow(table, name, value), leftOutKm2 = row.left_out_km2 + row.area_km2 - areaKm2;
  table.replaceChildren();
  add("Area", `${number(areaKm2, unit.isOutdated ? 3 : 5)} km²`);
  if (leftOutKm2 > 1e-4 * row.area_km2) add("Left out", `${number(leftOutKm2)} km²`);
  add("Craters of any size", numberFrom(unit, 0).toLocaleString("en", { maximumFractionDigits: 1 }));
  for (const [name, value] of Object.entries(row)) {
    const km = name.match(/^n([^_]+)_per_km2$/)?.[1];
    if (km && value !== null && areaKm2) add(`N(${km})`, densityText(numberFrom(unit, Number(km)), areaKm2));
  }
  if (row.datable_from_ga) add("Datable from", `${row.datable_from_ga} Ga. A younger surface would show the age of the ground beneath it.`);
  byId("small").textContent = unit.fromKm === Infinity ? "" :
    `Craters under ${lengthText(unit.fromKm)} are too small to count: ${whyTooSmall(unit.fromKm, data.founded_from_km)}.`;
  byId("dating").hidden = !unit.command || unit.isOutdated;
  byId("dating").querySelector("code").textContent = unit.command ?? "";
}

function choose(unit) {
  chosen = unit;
  editor.tab.write("unit", units.indexOf(unit));
  showUnit();
  editor.sortCraters();
  const list = byId("overview"), top = unit.line.offsetTop;
  list.scrollTop = clamp(list.scrollTop, top + 2 * unit.line.offsetHeight - list.clientHeight, top - unit.line.offsetHeight);
}

function addUnit(unit, byRow) {
  unit.line = byId("list").insertRow();
  append(unit.line.insertCell(), "button", unit.row.unit).title = unit.row.unit;
  append(unit.line, "td");
  append(unit.line, "td", spanOf(unit)).hidden = !isDated;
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
byId("region").textContent = `${data.region}.`;
byId("scores").textContent = craters.some((crater) => crater.score != null) ? scoresInWords(data.scores) : "";
byId("overview").hidden = units.length < 2;
for (const remark of data.remarks) append(byId("remarks"), "p", remark);
byId("ages").hidden = !isDated;
if (isDated) Object.assign(KINDS.counted, { colour: "#f0e442", width: 1 });
const byRow = new Map(craters.map((crater) => [crater.row, crater]));
editor.before.edits.forEach((edit, k) => byRow.set(-1 - k, edit.crater));
for (const unit of units) addUnit(unit, byRow);
showShades();
editor.start();
choose(chosen);
