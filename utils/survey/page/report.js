"use strict";
// The report is a count of one unit, which is all the surveyed ground.
const craters = rowsOf(data.craters), slider = byId("confidence");
const ground = {
  shape: new Shape(data.rings), area_km2: data.area_km2, hasWholeCraters: true,
  members: new Map(craters.map((crater) => [crater, { crater, fraction: 1, isCentred: true }])),
};
const parts = data.parts.map((part) => ({ ...part, shape: new Shape(part.rings) }));  // of a mosaic
const editor = new Editor(jsonOf("backdrop"), data.settings.dem, {
  craters, passes, recounted, kindsOf, describe, command, drawGround, drawLabels,
  isTallied: () => true,
  isCovered: () => false,
  clickGround: () => {},
  home: () => editor.map.fit(ground.shape.box, 0.96),
});

// A cut of the user's own has its `score` and the `least` of that which counts.
function passes(crater) {
  const cut = editor.work.cut;
  return cut ? crater[cut.score] >= cut.least : crater.is_sure;
}

function foundedKm() {
  return data.cuts[editor.work.cut?.score ?? "ages"].founded_from_km;
}

// The size from which craters count, in a part of the ground or in all of it.
function fromKmIn(part) {
  return Math.max(part.trusted_diameter_km, foundedKm());
}

// A crater that was drawn takes the size of the part that it lies in.
function fromKmOf(crater) {
  return fromKmIn(crater.trusted_diameter_km ? crater : parts.find(({ shape }) => shape.holds(crater.point)) ?? data);
}

function kindsOf(crater) {
  return [crater.diameter_km < fromKmOf(crater) ? "small" : crater.edit || passes(crater) ? "counted" : "doubtful"];
}

function sizesInWords() {
  const sizes = [...new Set(parts.map(fromKmIn).sort((a, b) => a - b).map(lengthText))], fromKm = fromKmIn(data);
  const why = `Smaller ones are too small to count: ${whyTooSmall(fromKm, foundedKm())}.`;
  if (sizes.length < 2) return `They are ${lengthText(fromKm)} across or more. ${why}`;
  return `The DEM's detail differs between the dotted outlines, so craters count from ${sizes.join(" or ")}. ${why} ` +
    `One count of all this ground starts at ${lengthText(fromKm)}: for smaller craters, count the finer ground with --area.`;
}

function drawGround() {
  editor.map.drawShape(ground.shape, { colour: "#ffffff70" });
  for (const { shape } of parts) editor.map.drawShape(shape, { colour: "#fff", width: 2, dashes: [2, 5] });
}

function drawLabels() {
  for (const part of parts) editor.map.write(`counted from ${lengthText(fromKmIn(part))}`, editor.map.toSpot(part.label));
}

function recounted(recount) {
  const { counts, area_km2: areaKm2 } = recount.of(ground), cut = editor.work.cut;
  const rule = cut ? `a ${cut.score} of ${cut.least} or more` : data.rule;
  const lacking = data.total > craters.length ? ` Only the largest of its ${counted(data.total, "crater")} are here.` : "";
  byId("coverage").textContent = `${data.region}: ${number(areaKm2, 4)} km² with data.${lacking}`;
  byId("count").textContent = counted(counts.filter(({ crater }) => crater.diameter_km >= fromKmOf(crater)).length, "crater");
  byId("rule").textContent = `Those counted have ${rule}. ${sizesInWords()}`;
  plotSizes(byId("csfd"), counts, areaKm2, [fromKmIn(data)]);
  showCut();
}

function describe(crater) {
  const lines = crater.diameter_km < fromKmOf(crater) ? [`craters count from ${lengthText(fromKmOf(crater))} here`] : [];
  if (crater.major_km) lines.push(`rim ${number(crater.major_km)} × ${number(crater.minor_km)} km`);
  if (crater.depth_m) lines.push(`${number(crater.depth_m)} m deep`);
  if (crater.rim_height_m != null) lines.push(`rim ${number(crater.rim_height_m)} m high`);
  if (crater.slope_deg != null) lines.push(`on a slope of ${number(crater.slope_deg, 2)}°`);
  for (const score of ["confidence", "confidence_complete"]) {
    if (crater[score] != null) lines.push(`${score} ${crater[score].toFixed(2)}`);
  }
  return lines;
}

function command() {
  const cut = editor.work.cut, flags = cut ? ["--min-confidence", String(cut.least)] : [];
  if (cut?.score === "confidence_complete") flags.push("--convention", "complete");
  if (data.chronology) flags.push("--chronology", data.chronology);
  return { words: [pathOf("craters.csv"), ...flags], out: pathOf("counts") };
}

// The controls are always set from the work, so they cannot disagree with the map.
function showCut() {
  const cut = editor.work.cut;
  byId("score").value = cut?.score ?? "ages";
  slider.hidden = !cut;
  if (cut) Object.assign(slider, { min: Math.ceil(100 * data.cuts[cut.score].floor - 1e-6) / 100, value: cut.least });
}

function chooseCut(score, least = data.cuts[score].usual) {
  editor.work.keep({ cut: score === "ages" ? null : { score, least } });
}

// One line for each class of wear.
function plotPlanted(svg, column, title, low, high) {
  const rows = data.completeness, sizes = rows.map((row) => row.diameter_km);
  const plot = new Plot(svg, logAxis("Diameter (km)", Math.min(...sizes), Math.max(...sizes)),
                        linearAxis(title, low, high, (share) => `${Math.round(100 * share)}%`));
  plot.keyX = FRAME.right - 70;
  plot.shade(1e-9, data.trusted_diameter_km);
  [...new Set(rows.map((row) => row.wear))].forEach((wear, k) => {
    const points = rows.filter((row) => row.wear === wear).map((row) => [row.diameter_km, row[column]]);
    plot.line(points, LINE_STYLES[k], wear);
  });
  return plot;
}

function describeSurvey() {
  document.title = `Craters in ${data.settings.dem}`;
  byId("name").textContent = data.settings.dem;
  for (const option of [...byId("score").options]) if (!data.cuts[option.value]) option.remove();
  byId("sun").textContent = [data.sun, data.ground_left_out].join(" ");
  byId("scores").textContent = scoresInWords(data.scores);
  byId("limit").textContent = "Bars are Poisson errors, and shaded sizes are too small to count. At equilibrium, " +
    `new craters erase as many old ones. ${data.completeness_doubt ?? "Worn craters may be missed at any size."}`;
  if (data.completeness) {
    byId("planted").hidden = false;
    const plot = plotPlanted(byId("found"), "share_found", "Share found", 0, 1.02);
    for (const [column, stroke] of [["recall_classic", "#000"], ["recall_complete", "#888"]]) {
      plot.line(data.completeness.map((row) => [row.diameter_km, row[column]]), { stroke, "stroke-width": 2.5 });
    }
    plotPlanted(byId("bias"), "diameter_bias", "Bias in diameter", -0.2, 0.2);
  }
  const settings = { ...data.settings, radius_km: data.radius_km, km_per_px: number(data.km_per_px) };
  if (editor.chart.isPlaceless) delete settings.radius_km;  // it may be nominal
  for (const [name, value] of Object.entries(settings)) {
    if (value !== null && value !== false && name !== "stage") addRow(byId("settings"), name, [value].flat().join(" "));
  }
}

byId("score").onchange = () => chooseCut(byId("score").value);
slider.oninput = () => chooseCut(byId("score").value, Number(slider.value));
window.onpageshow = showCut;
describeSurvey();
// The survey in this folder may have been made again since the cut was chosen, and have kept less.
const chosenCut = editor.work.cut;
if (!(chosenCut?.least >= data.cuts[chosenCut?.score]?.floor)) editor.work.cut = null;
editor.start();
