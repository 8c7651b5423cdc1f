"use strict";
// What tells where a map is: its scale, north, and its grid of meridians and parallels.

// The scale and north hold in the middle of the view.
function drawScale(map) {
  const { chart, view } = map, pxPerKm = chart.pxPerKm(view.middle)[0] * map.zoomAcross;
  const km = roundStep(Math.min(map.width / 3, 160) / pxPerKm);
  const right = map.width - 22, left = right - km * pxPerKm, y = map.height - (map.hasGrid ? 34 : 12);
  map.drawMark([[left, y - 5], [left, y], [right, y], [right, y - 5]]);
  map.write(lengthText(km), [(left + right) / 2, y - 11]);
  const edges = [[0, 0], [map.width, map.height]].map((spot) => chart.pxPerKm(map.toPoint(spot))[0] * map.zoomAcross);
  if (edges.some((scale) => Math.abs(scale / pxPerKm - 1) > 0.05)) {
    const lat = angleText(chart.toGround(view.middle)[1], "NS", 0);
    map.write(chart.isGrid ? `at ${lat}` : "in the middle", [Math.min((left + right) / 2, right - 20), y - 25]);
  }
}

function drawNorth(map) {
  const [lon, lat] = map.chart.toGround(map.view.middle), [x0, y0] = map.view.middle;
  if (!map.chart.isGrid && polesInView(map).length) return;  // north is then every way, as the grid shows
  const [x1, y1] = map.chart.travel({ lon, lat }, 0, map.chart.km_per_px);
  const angle = map.chart.isGrid ? -Math.PI / 2 : Math.atan2(y1 - y0, x1 - x0);
  const [x, y] = map.hasGrid ? [map.width - 40, map.height - 105] : [map.width - 22, 36];
  const at = (along, across) =>
    [x + along * Math.cos(angle) - across * Math.sin(angle), y + along * Math.sin(angle) + across * Math.cos(angle)];
  map.drawMark([at(-14, 0), at(12, 0), at(4, -5), at(12, 0), at(4, 5)]);
  map.write("N", at(23, 0), "#fff", "bold 13px system-ui, sans-serif");
}

function polesInView(map) {
  return [-90, 90].filter((lat) => {
    const [x, y] = map.toSpot(map.chart.toPoint(0, lat));
    return x > 0 && y > 0 && x < map.width && y < map.height;
  });
}

// Draw meridians and parallels, and return their labels.
function drawGrid(map) {
  const { chart, width, height } = map, poles = chart.isGrid ? [] : polesInView(map);
  const points = steps(121).map((k) => map.toPoint([k % 11 * width / 10, Math.floor(k / 11) * height / 10]));
  const lats = [...points.map((point) => chart.toGround(point)[1]), ...poles];
  const middleLon = chart.toGround(map.view.middle)[0];
  const lons = poles.length ? [-180, 179.999] : points.map((point) => chart.isGrid ?
    chart.lon + clamp((point[0] - chart.centre_x_px) / chart.radiusPx / DEGREE, -180, 179.999) :
    middleLon + wrapLongitude(chart.toGround(point)[0] - middleLon));
  const [west, east, south, north] = [lons, lats].flatMap((all) => [Math.min(...all), Math.max(...all)]);
  const [lonStep, latStep] = [east - west, north - south].map((span) => span / 3.5 > 25 ? 30 : roundStep(span / 3.5));
  const labels = [];

  // A label goes near the bottom or the left, on the nearest spot of its line that no other line or label crosses.
  function drawLine(text, placeAt, cellOf, distanceOf) {
    const line = steps(181).map((part) => chart.toPoint(...placeAt(part / 180)));
    map.setStyle({ colour: "#ffffff60" });
    map.trace([line]);
    map.context.stroke();
    const isOnScale = (x, y) => x > width - 210 && y > height - 140 && y < height - 24;
    const isInView = ([x, y]) => x > 36 && x < width - 36 && y > 12 && y < height - 12 && !isOnScale(x, y);
    const isClear = ([x, y]) => {
      const corners = [[x - 32, y - 10], [x + 32, y - 10], [x - 32, y + 10], [x + 32, y + 10]];
      const cells = corners.map((corner) => cellOf(chart.toGround(map.toPoint(corner))));
      return new Set(cells).size === 1 && labels.every(([, other]) => Math.abs(other[0] - x) > 64 || Math.abs(other[1] - y) > 16);
    };
    const spots = line.map((point) => map.toSpot(point)).filter(isInView).sort((a, b) => distanceOf(a) - distanceOf(b));
    const spot = spots.slice(0, 40).find(isClear);
    if (spot) labels.push([text, spot]);
  }

  const multiples = (low, high, step) => steps(Math.floor(high / step) - Math.ceil(low / step) + 1).map((k) => (Math.ceil(low / step) + k) * step);
  const decimalsOf = (step) => Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  for (const lon of multiples(west, east, lonStep)) {
    const cellOf = ([, lat]) => Math.abs(lat) === 90 ? "beyond the pole" : Math.floor(lat / latStep);
    drawLine(angleText(wrapLongitude(lon), "EW", decimalsOf(lonStep)), (share) => [lon, south + share * (north - south)], cellOf,
             ([x, y]) => poles.length ? Math.min(x - 24, width - 24 - x, y, height - y) : -y);
  }
  for (const lat of multiples(south, north, latStep)) {
    drawLine(angleText(lat, "NS", decimalsOf(latStep)), (share) => [west + share * (east - west), lat],
             ([lon]) => Math.floor(lon / lonStep), ([x]) => x);
  }
  return labels;
}
