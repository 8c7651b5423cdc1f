"use strict";
// The report is a count of one unit, which is all the surveyed ground.
const craters = rowsOf(data.craters), slider = byId("confidence");
const ground = {
  shape: new Shape(data.rings), area_km2: data.area_km2, hasWholeCraters: true,
  members: new Map(craters.map((crater) => [crater, { crater, fraction: 1, isCentred: true }])),
};
const parts = data.parts.map((part) => ({ ...part, shape: new Shape(part.rings) }));  // of a mosaic
const editor = new Editor(jsonOf("backdrop"), data.settings.dem, {
  craters, passes, recounted, describe, words, drawGround, drawLabels,
  clickGround: () => {},
  home: () => editor.map.fit(ground.shape.box, 0.96),
});
// The score that decides, and the user's own cut on each.
const choice = editor.tab.read("choice") ??
  { score: "ages", confidence: data.cut, confidence_complete: data.complete_count_confidence ?? data.cut };

function passes(crater) {
  return choice.score === "ages" ? crater.is_sure : crater[choice.score] >= choice[choice.score];
}

// The size from which a crater counts. One that was drawn takes that of the part that it lies in.
function fromKmOf(crater) {
  const part = () => parts.find(({ shape }) => shape.holds(crater.point));
  return crater.from_km ?? part()?.from_km ?? data.from_km;
}

function isSmall(crater) {
  return crater.diameter_km < fromKmOf(crater);
}

function sizesInWords() {
  const sizes = [...new Set(parts.map((part) => part.from_km).sort((a, b) => a - b).map(lengthText))];
  if (sizes.length < 2) return `They are ${lengthText(data.from_km)} across or more.`;
  return `The DEM's detail differs between the dotted outlines, so craters count from ${sizes.join(" or ")}. ` +
    `One count of all this ground starts at ${lengthText(data.from_km)}: for smaller craters, count the finer ground with --area.`;
}

function drawGround() {
  editor.map.drawShape(ground.shape, { colour: "#ffffff70" });
  for (const { shape } of parts) editor.map.drawShape(shape, { colour: "#fff", width: 2, dashes: [2, 5] });
}

function drawLabels() {
  for (const part of parts) editor.map.write(`counted from ${lengthText(part.from_km)}`, editor.map.toSpot(part.label));
}

function recounted(recount) {
  const { counts, area_km2: areaKm2 } = recount.of(ground);
  const rule = choice.score === "ages" ? data.rule : `a ${choice.score} of ${choice[choice.score].toFixed(2)} or more`;
  const cut = data.total > craters.length ? ` Only the largest of its ${counted(data.total, "crater")} are here.` : "";
  byId("coverage").textContent = `${data.region}: ${number(areaKm2, 4)} km² with data.${cut}`;
  byId("count").textContent = counted(counts.filter((one) => !isSmall(one.crater)).length, "crater");
  byId("rule").textContent = `${sizesInWords()} Those counted have ${rule}. Those under the cut are doubtful.`;
  plotSizes(byId("csfd"), counts, areaKm2, [data.from_km]);
  return (crater) => isSmall(crater) ? "small" : passes(crater) ? "counted" : "doubtful";
}

function describe(crater) {
  const lines = isSmall(crater) ? [`craters count from ${lengthText(fromKmOf(crater))} here`] : [];
  if (crater.major_km) lines.push(`rim ${number(crater.major_km)} × ${number(crater.minor_km)} km`);
  if (crater.depth_m) lines.push(`${number(crater.depth_m)} m deep`);
  if (crater.rim_height_m != null) lines.push(`rim ${number(crater.rim_height_m)} m high`);
  if (crater.slope_deg != null) lines.push(`on a slope of ${number(crater.slope_deg, 2)}°`);
  for (const score of ["confidence", "confidence_complete"]) {
    if (crater[score] != null) lines.push(`${score} ${crater[score].toFixed(2)}`);
  }
  return lines;
}

function words() {
  const flags = choice.score === "ages" ? [] : ["--min-confidence", choice[choice.score].toFixed(2)];
  if (choice.score === "confidence_complete") flags.push("--convention", "complete");
  if (data.chronology) flags.push("--chronology", data.chronology);
  return [pathOf("craters.csv"), "--edits", "edits.json", ...flags, "--out", pathOf("counts_edited"), "--overwrite"];
}

// The controls are always set from `choice`, so they cannot disagree with the map.
function showChoice() {
  byId("score").value = choice.score;
  slider.hidden = choice.score === "ages";
  const least = craters.reduce((low, crater) => Math.min(low, crater[choice.score] ?? 1), choice[choice.score] ?? 0);
  slider.min = Math.floor(100 * least + 1e-6) / 100;
  slider.value = choice[choice.score] ?? 0;
}

function choose(change) {
  editor.tab.write("choice", Object.assign(choice, change));
  showChoice();
  editor.refresh();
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
  if (!data.craters.confidence_complete) byId("score").lastElementChild.remove();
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

byId("score").onchange = () => choose({ score: byId("score").value });
slider.oninput = () => choose({ [choice.score]: Number(slider.value) });
window.onpageshow = showChoice;
describeSurvey();
showChoice();
editor.start();
