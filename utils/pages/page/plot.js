"use strict";
// The one plot of all pages, in an SVG of 340 by 290.
const FRAME = { left: 52, right: 332, top: 8, bottom: 250 };
const LINE_STYLES = [
  { stroke: "#0072b2" }, { stroke: "#d55e00", "stroke-dasharray": "6 3" },
  { stroke: "#cc79a7", "stroke-dasharray": "2 3" }, { stroke: "#009e73", "stroke-dasharray": "1 4" },
];

// An axis has a title, `ticks` of values with their labels, and the `share` of its length at a value.
function logAxis(title, low, high, label = number, multiples = high < 100 * low ? [1, 2, 5] : [1]) {
  const all = steps(30).flatMap((k) => multiples.map((multiple) => multiple * 10 ** (k - 15)));
  const values = all.slice(all.findLastIndex((v) => v <= low), all.findIndex((v) => v > high) + 1);
  const share = (value) => Math.log(value / values[0]) / Math.log(values.at(-1) / values[0]);
  return { title, share, ticks: values.map((value) => [value, label(value)]) };
}

function linearAxis(title, low, high, label = number) {
  const step = roundStep((high - low) / 3), first = Math.ceil(low / step - 1e-9);
  const values = steps(Math.floor(high / step + 1e-9) - first + 1).map((k) => (first + k) * step);
  return { title, share: (value) => (value - low) / (high - low), ticks: values.map((v) => [v, label(v)]) };
}

function powerOfTen(value) {
  return `10${[...String(Math.round(Math.log10(value)))].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("")}`;
}

function addTo(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

class Plot {
  keys = 0;

  constructor(svg, across, up) {
    const { left, right, top, bottom } = FRAME, box = { x: left, y: top, width: right - left, height: bottom - top };
    this.svg = svg;
    this.x = (value) => left + box.width * across.share(value);
    this.y = (value) => bottom - box.height * up.share(value);
    svg.replaceChildren();
    svg.setAttribute("viewBox", "0 0 340 290");
    for (const [value, label] of across.ticks) {
      addTo(svg, "path", { d: `M${this.x(value)} ${top}V${bottom}`, stroke: "#ddd" });
      const anchor = this.x(value) > right - 1 ? "end" : "middle";
      addTo(svg, "text", { x: this.x(value), y: 265, "text-anchor": anchor }, label);
    }
    for (const [value, label] of up.ticks) {
      addTo(svg, "path", { d: `M${left} ${this.y(value)}H${right}`, stroke: "#ddd" });
      addTo(svg, "text", { x: 47, y: this.y(value) + 4, "text-anchor": "end" }, label);
    }
    addTo(svg, "rect", { ...box, fill: "none", stroke: "#999" });
    addTo(svg, "text", { x: 192, y: 284, "text-anchor": "middle" }, across.title);
    addTo(svg, "text", { transform: "translate(11 129) rotate(-90)", "text-anchor": "middle" }, up.title);
    // An inner drawing cuts lines off at the axes.
    this.inner = addTo(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
  }

  shade(from, to, fill = "#0000001a") {
    addTo(this.inner, "path", { d: `M${this.x(from)} 0H${this.x(to)}V290H${this.x(from)}`, fill });
  }

  // A value of null breaks the line. Those that have a name are listed in the lower left corner.
  line(points, style, name) {
    const moves = points.map(([x, y], k) =>
      y === null ? "" : `${k && points[k - 1][1] !== null ? "L" : "M"}${this.x(x)} ${this.y(y)}`);
    style = { fill: "none", "stroke-width": 1.8, ...style };
    addTo(this.inner, "path", { d: moves.join(""), ...style });
    if (!name) return;
    const x = this.keyX ?? FRAME.left + 8, y = FRAME.bottom - 10 - 14 * this.keys++;
    addTo(this.svg, "path", { d: `M${x} ${y}h22`, ...style, class: "key" });
    addTo(this.svg, "text", { x: x + 27, y: y + 4 }, name);
  }

  dot(x, y, low, high, colour) {
    addTo(this.inner, "path", { d: `M${this.x(x)} ${this.y(low)}V${this.y(high)}`, stroke: colour });
    addTo(this.inner, "circle", { cx: this.x(x), cy: this.y(y), r: 2.2, fill: colour });
  }
}

// `counts` are craters with their fractions, largest first. Sizes outside `usedKm` are shaded.
// A dated surface has its `span` of ages with their `bounds`, and may have an `isochron`. Those lines are of diameters and densities.
function plotSizes(svg, counts, areaKm2, usedKm, surfaces = []) {
  if (!counts.length || !(areaKm2 > 0)) {
    svg.replaceChildren();
    svg.setAttribute("viewBox", "0 0 340 30");
    return addTo(svg, "text", { x: 0, y: 20 }, "No craters to plot");
  }
  const total = sum(counts.map((one) => one.fraction)), starts = surfaces.flatMap(({ bounds }) => bounds.map((line) => line[0]));
  const sizes = [counts[0], counts.at(-1)].map((one) => one.crater.diameter_km);
  sizes.push(...starts.flatMap(([km]) => [km, 2 * km]));
  const most = Math.max((total + Math.sqrt(total) + 1) / areaKm2, ...starts.map(([, density]) => density));
  const plot = new Plot(
    svg, logAxis("Diameter (km)", Math.min(...sizes), Math.max(...sizes)),
    logAxis("Craters this size or larger, per km²", 0.5 / areaKm2, most, powerOfTen, [1]));
  plot.shade(1e-9, clamp(usedKm[0], 1e-9, 1e9));
  if (usedKm[1]) plot.shade(usedKm[1], 1e9);
  const crowded = [1e-4, 1e4].map((km) => [km, data.equilibrium / km ** 2]);
  plot.line(crowded, { class: "equilibrium", stroke: "#777", "stroke-dasharray": "5 4", "stroke-width": 1.2 }, "lunar equilibrium");
  surfaces.forEach(({ span, bounds, isochron, age_ga: ageGa }, k) => {
    const stroke = k ? "#009e73" : "#d55e00";
    bounds.forEach((line, end) => plot.line(line, { stroke, "stroke-width": 0.7 }, !end && span));
    if (isochron) plot.line(isochron, { class: "isochron", stroke }, `isochron of ${ageGa.toPrecision(3)} Ga`);
  });
  let count = 0, next = 0.5;
  counts.forEach(({ crater, fraction }, k) => {
    count += fraction;
    if (count < 0.5 || (count < next && k < counts.length - 1)) return;
    const [low, high] = [-1, 1].map((side) => Math.max(count + side * Math.sqrt(count), 1e-3) / areaKm2);
    plot.dot(crater.diameter_km, count / areaKm2, low, high, "#0072b2");
    next = count * 1.2;
  });
}
