"use strict";
// Places on a sphere, and the two projections of charts.py. A point is [x, y] in a chart's pixels.
const DEGREE = Math.PI / 180;
const wrapLongitude = (lon) => lon - 360 * Math.floor((lon + 180) / 360);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const lonLat = ([x, y, z]) => [Math.atan2(y, x) / DEGREE, Math.atan2(z, Math.hypot(x, y)) / DEGREE];

function unitVector(lon, lat) {
  const across = Math.cos(lat * DEGREE);
  return [across * Math.cos(lon * DEGREE), across * Math.sin(lon * DEGREE), Math.sin(lat * DEGREE)];
}

function angleText(degrees, sides, decimals) {
  const size = Math.abs(degrees).toFixed(decimals);
  return [0, 180].includes(Number(size)) ? `${size}°` : `${size}° ${sides[degrees < 0 ? 1 : 0]}`;
}

class Chart {
  constructor(backdrop) {
    Object.assign(this, backdrop.chart, { isGrid: backdrop.is_grid, isPlaceless: backdrop.is_placeless });
    this.radiusPx = this.radius_km / this.km_per_px;
    this.turnPx = 2 * Math.PI * this.radiusPx;  // the width of a grid that goes all round
    this.east = unitVector(this.lon + 90, 0);
    this.north = unitVector(this.lon, this.lat + 90);
    this.up = unitVector(this.lon, this.lat);
  }

  // A grid is cut at the back of the body, or else opposite `nearLon`, to keep a shape there whole.
  toPoint(lon, lat, nearLon = lon) {
    if (this.isGrid) {
      const east = wrapLongitude(nearLon - this.lon) + wrapLongitude(lon - nearLon);
      return [this.centre_x_px + this.radiusPx * east * DEGREE, this.centre_y_px - this.radiusPx * lat * DEGREE];
    }
    const place = unitVector(lon, lat), scale = 2 * this.radiusPx / (1 + dot(place, this.up));
    return [this.centre_x_px + scale * dot(place, this.east), this.centre_y_px - scale * dot(place, this.north)];
  }

  // The same place, on whichever side of a grid's cut is nearest to `nearX`.
  wrapped([x, y], nearX = this.centre_x_px) {
    return [this.isGrid ? x - this.turnPx * Math.round((x - nearX) / this.turnPx) : x, y];
  }

  // The closed ring of great circles through some places. On a grid it may run on past the cut.
  ringThrough(corners) {
    const places = corners.flatMap((corner, k) => this.edge(corner, corners[(k + 1) % corners.length]));
    const ring = [this.toPoint(...places[0])];
    for (const place of [...places.slice(1), places[0]]) ring.push(this.wrapped(this.toPoint(...place), ring.at(-1)[0]));
    const [first, last] = [ring[0], ring.at(-1)];
    if (Math.abs(last[0] - first[0]) < this.turnPx / 2) return ring;
    // It has gone round a pole, so close it over that.
    const [, poleY] = this.toPoint(0, sum(places.map(([, lat]) => lat)) < 0 ? -90 : 90);
    return [...ring, [last[0], poleY], [first[0], poleY], first];
  }

  // The ground in a ring, as one shape for each side of a grid's cut.
  shapesIn(ring) {
    if (!this.isGrid) return [new Shape([ring])];
    const [left, right] = [-0.5, 0.5].map((turns) => this.centre_x_px + turns * this.turnPx);
    const copies = [-1, 0, 1].map((turns) => ring.map(([x, y]) => [clamp(x + turns * this.turnPx, left, right), y]));
    return copies.map((copy) => new Shape([copy])).filter(({ box }) => box[2] > box[0]);
  }

  toGround([x, y]) {
    const right = (x - this.centre_x_px) / this.radiusPx, above = (this.centre_y_px - y) / this.radiusPx;
    if (this.isGrid) return [wrapLongitude(this.lon + right / DEGREE), clamp(above / DEGREE, -90, 90)];
    const height = 1 - (right ** 2 + above ** 2) / 4;
    return lonLat(steps(3).map((k) => right * this.east[k] + above * this.north[k] + height * this.up[k]));
  }

  // The pixels in a km at a point, across the chart and down it.
  pxPerKm([x, y]) {
    const right = (x - this.centre_x_px) / this.radiusPx, above = (this.centre_y_px - y) / this.radiusPx;
    const scale = 1 / this.km_per_px;
    if (this.isGrid) return [scale / Math.max(Math.cos(clamp(above, -1.6, 1.6)), 0.01), scale];
    const stretch = 1 + (right ** 2 + above ** 2) / 4;
    return [scale * stretch, scale * stretch];
  }

  distanceKm([lon, lat], [otherLon, otherLat]) {
    const a = unitVector(lon, lat), b = unitVector(otherLon, otherLat);
    return 2 * this.radius_km * Math.asin(Math.min(Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]) / 2, 1));
  }

  // The point that a great circle leads to.
  travel({ lon, lat }, azimuth, km) {
    const angle = km / this.radius_km, sin = Math.sin(lat * DEGREE), cos = Math.cos(lat * DEGREE);
    const up = Math.cos(angle), north = Math.sin(angle) * Math.cos(azimuth);
    const [turn, endLat] = lonLat([cos * up - sin * north, Math.sin(angle) * Math.sin(azimuth), sin * up + cos * north]);
    return this.toPoint(lon + turn, endLat, lon);
  }

  // The great circle between two places, without its last point.
  edge(start, end) {
    const a = unitVector(...start), b = unitVector(...end);
    const count = Math.ceil(this.distanceKm(start, end) / this.radius_km / DEGREE * 2) || 1;
    return steps(count).map((k) => lonLat(a.map((value, axis) => value + (b[axis] - value) * k / count)));
  }

  // Give a crater its `point`, and its radius in pixels `across` the chart and `down` it.
  placed(crater) {
    crater.point = this.toPoint(crater.lon, crater.lat);
    const [across, down] = this.pxPerKm(crater.point);
    crater.across = across * crater.diameter_km / 2;
    crater.down = down * crater.diameter_km / 2;
    return crater;
  }

  // A rim is its ellipse if it has one, and else its circle.
  rim(crater, sides) {
    return steps(sides + 1).map((k) => {
      const along = (crater.major_km ?? crater.diameter_km) / 2 * Math.cos(2 * Math.PI * k / sides);
      const across = (crater.minor_km ?? crater.diameter_km) / 2 * Math.sin(2 * Math.PI * k / sides);
      const azimuth = (crater.azimuth_deg ?? 0) * DEGREE + Math.atan2(across, along);
      return this.travel(crater, azimuth, Math.hypot(along, across));
    });
  }

  // How far a place lies outside that rim. Inside, it is negative.
  kmOutside(crater, place) {
    const { lon, lat, major_km: major, minor_km: minor } = crater, km = this.distanceKm([lon, lat], place);
    if (!major) return km - crater.diameter_km / 2;
    const toward = unitVector(...place);
    const azimuth = Math.atan2(dot(toward, unitVector(lon + 90, 0)), dot(toward, unitVector(lon, lat + 90)));
    const turn = azimuth - crater.azimuth_deg * DEGREE;
    return km - major * minor / 2 / Math.hypot(minor * Math.cos(turn), major * Math.sin(turn));
  }

  // The decimals of a degree that tell a length apart.
  decimalsFor(km) {
    return clamp(Math.ceil(-Math.log10(km / this.radius_km / DEGREE)), 0, 9);
  }

  placeText(point, decimals = this.decimalsFor(this.km_per_px)) {
    if (this.isPlaceless) return `x ${point[0].toFixed(0)} px, y ${point[1].toFixed(0)} px`;
    const [lon, lat] = this.toGround(point);
    return `${angleText(lon, "EW", decimals)}, ${angleText(lat, "NS", decimals)}`;
  }
}

// Ground on a chart, as closed rings of points. A ring inside another is a hole.
class Shape {
  constructor(rings) {
    this.rings = rings;
    this.box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const [x, y] of rings.flat()) {
      const [left, top, right, bottom] = this.box;
      this.box = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
    }
  }

  isNear([x, y], across = 0, down = across) {
    const [left, top, right, bottom] = this.box;
    return x + across >= left && x - across <= right && y + down >= top && y - down <= bottom;
  }

  holds(point) {
    if (!this.isNear(point)) return false;
    const [x, y] = point;
    let isInside = false;
    for (const ring of this.rings) {
      for (let k = 1; k < ring.length; k++) {
        const a = ring[k - 1], b = ring[k];
        if ((a[1] > y) !== (b[1] > y) && x < a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1])) isInside = !isInside;
      }
    }
    return isInside;
  }
}

// Whether a closed ring holds some ground, and no edge of it crosses another.
function isSimple(ring) {
  const turn = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
  const straddles = ([a, b], [c, d]) => turn(a, b, c) * turn(a, b, d) < 0;
  const edges = ring.slice(1).map((end, k) => [ring[k], end]);
  const length = sum(edges.map(([a, b]) => Math.hypot(a[0] - b[0], a[1] - b[1])));
  const area = Math.abs(sum(edges.map(([a, b]) => turn(ring[0], a, b)))) / 2;
  return area > 1e-4 * length ** 2 && !edges.some((one) => edges.some((other) => straddles(one, other) && straddles(other, one)));
}
