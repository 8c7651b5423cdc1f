"use strict";
// Corrections by hand, and what they do to a count. counting/edits.py applies them by the same rule.
const SAME_CENTRE = 0.25, SAME_DIAMETER = 0.3;
const MOST_UNDONE = 100;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

// The list of edits, as its file has them. Each is kept as its line of that file.
class EditList {
  constructor(memory, onChange) {
    Object.assign(this, { memory, onChange });
    this.applied = data.edits.edits.map((edit) => JSON.stringify(edit));  // the page's figures include these
    this.recall();
    addEventListener("storage", () => {  // another tab has this page open too
      this.recall();
      onChange();
    });
  }

  // Once a count has been run again, its edits hold, unless the browser has some that were never saved.
  recall() {
    const kept = this.memory.read("edits"), applied = this.applied;
    const holds = kept && (String(kept.applied) === String(applied) || String(kept.lines) !== String(kept.saved));
    const { lines, past, saved } = holds ? kept : { lines: applied, past: [], saved: applied };
    Object.assign(this, { lines, past, saved });
  }

  remember() {
    const { lines, past, saved, applied } = this;
    this.memory.write("edits", { lines, past, saved, applied });
    this.onChange();
  }

  // Put one line in the place of another. Either may be missing.
  change(old, line) {
    if (old === line || this.lines.includes(line)) return;
    this.past = [...this.past, { old, line, place: this.lines.indexOf(old) }].slice(-MOST_UNDONE);
    this.lines = [...this.lines.filter((other) => other !== old), ...(line ? [line] : [])];
    this.remember();
  }

  undo() {
    if (!this.past.length) return;
    const { old, line, place } = this.past.pop();
    this.lines = this.lines.filter((other) => other !== line);
    if (old) this.lines.splice(place, 0, old);
    this.remember();
  }

  save(ground) {
    const { format, format_version } = data.edits;
    const head = JSON.stringify({ format, format_version, ...ground }, null, 2).slice(0, -2);
    const lines = this.lines.map((line) => `\n    ${line.replace(/"(?:\\.|[^"\\])*"|[,:]/g, (part) => part.length > 1 ? part : `${part} `)}`);
    download("edits.json", `${head},\n  "edits": [${lines}\n  ]\n}\n`);
    this.saved = this.lines;
    this.remember();
  }
}

// What lines of edits mean for the craters of a page.
class Corrections {
  meanings = new Map();

  constructor(chart, craters, applied) {
    Object.assign(this, { chart, craters, applied });
  }

  // A picture with no place has pixels for degrees and km.
  writePlace([lon, lat]) {
    const decimals = this.chart.decimalsFor(this.chart.km_per_px / 100);
    if (this.chart.isPlaceless) return this.chart.toPoint(lon, lat).map((px) => Number(px.toFixed(2)));
    return [lon, lat].map((degrees) => Number(degrees.toFixed(decimals)));
  }

  readPlace(place) {
    return this.chart.isPlaceless ? this.chart.toGround(place) : place;
  }

  writeCircle({ lon, lat, diameter_km: km }) {
    const [x, y] = this.writePlace([lon, lat]), short = (value) => Number(value.toPrecision(6));
    if (this.chart.isPlaceless) return { x_px: x, y_px: y, diameter_px: short(km / this.chart.km_per_px) };
    return { lon: x, lat: y, diameter_km: short(km) };
  }

  readCircle(written) {
    const isInPixels = this.chart.isPlaceless;
    const [lon, lat] = this.readPlace(isInPixels ? [written.x_px, written.y_px] : [written.lon, written.lat]);
    const km = isInPixels ? written.diameter_px * this.chart.km_per_px : written.diameter_km;
    return this.chart.placed({ lon, lat, diameter_km: km });
  }

  shapeOf(corners) {
    const places = corners.flatMap((corner, k) => this.chart.edge(corner, corners[(k + 1) % corners.length]));
    return new Shape([[...places, places[0]].map((place) => this.chart.toPoint(...place, places[0][0]))]);
  }

  // The craters that may be this one, with the most alike first.
  cratersLike(circle) {
    const alike = [];
    for (const crater of this.craters) {
      const smaller = Math.min(crater.diameter_km, circle.diameter_km);
      const unlike = Math.abs(crater.diameter_km - circle.diameter_km) / smaller;
      if (unlike > SAME_DIAMETER || Math.abs(crater.point[1] - circle.point[1]) > 2 * circle.down) continue;
      const apart = this.chart.distanceKm([crater.lon, crater.lat], [circle.lon, circle.lat]) / smaller;
      if (apart <= SAME_CENTRE) alike.push([apart + unlike, crater]);
    }
    return alike.sort((a, b) => a[0] - b[0]).map(([, crater]) => crater);
  }

  // An edit may have the craters that it `names`, one that it has `drawn`, those which that `replaces`, or a `shape`.
  meaningOf(line) {
    if (this.meanings.has(line)) return this.meanings.get(line);
    const written = JSON.parse(line), action = written.action;
    const edit = { line, written, action, names: [], replaces: [] };
    if (["reject", "accept", "move"].includes(action)) edit.names = this.cratersLike(this.readCircle(written));
    if (["accept", "add", "move"].includes(action)) {
      edit.drawn = Object.assign(this.readCircle(action === "move" ? written.to : written), { edit });
      if (this.applied.includes(line)) edit.drawn.row = -1 - this.applied.indexOf(line);
    }
    if (["add", "move"].includes(action)) edit.replaces = this.cratersLike(edit.drawn);
    if (action === "leave out") edit.shape = this.shapeOf(written.corners.map((corner) => this.readPlace(corner)));
    this.meanings.set(line, edit);
    return edit;
  }

  // Return the edit that has `taken` each crater, the craters that are `drawn`, and the `shapes` that are left out.
  stateOf(lines) {
    const edits = lines.map((line) => this.meaningOf(line)), taken = new Map();
    for (const list of ["names", "replaces"]) {
      for (const edit of edits) {
        const crater = edit[list].find((one) => !taken.has(one));
        if (crater) taken.set(crater, edit);
      }
    }
    const found = new Set(taken.values()), grounds = edits.filter((edit) => edit.shape);
    const drawn = edits.filter((edit) => edit.drawn && !(edit.action === "accept" && found.has(edit)));
    return { edits, taken, grounds, drawn: drawn.map((edit) => edit.drawn), shapes: grounds.map((edit) => edit.shape) };
  }
}

// Counts as they are `now`. Each starts from the figures that rimfinder worked out `before`, and
// measures only what has changed. A unit has a `shape`, its `area_km2` and its `members`: each crater
// that touches it, with the `fraction` that lies inside and whether it `isCentred` there.
class Recount {
  constructor(chart, craters, before, now, passes) {
    Object.assign(this, { chart, before, now, passes });
    const lacking = (some, others) => some.filter((one) => !others.includes(one));
    this.changedShapes = [...lacking(before.shapes, now.shapes), ...lacking(now.shapes, before.shapes)];
    const isNearChange = (one) => this.changedShapes.some((shape) => shape.isNear(one.point, one.across, one.down));
    this.unmeasured = new Set([
      ...[...before.taken].filter(([, edit]) => edit.action !== "accept").map(([crater]) => crater),
      ...lacking(now.drawn, before.drawn),
      ...(this.changedShapes.length ? [...craters, ...now.drawn].filter(isNearChange) : []),
    ]);
  }

  counts(crater) {
    if (crater.edit) return this.now.drawn.includes(crater);
    return this.now.taken.has(crater) ? this.now.taken.get(crater).action === "accept" : this.passes(crater);
  }

  // Return the unit's area, its members, and those of them that count, largest first.
  of(unit) {
    const members = new Map(unit.members);
    for (const crater of this.unmeasured) {
      if (!unit.shape.isNear(crater.point, crater.across, crater.down)) continue;
      const known = members.get(crater)?.fraction, was = known && this.shareIn(unit, crater, this.before);
      const fraction = Math.min(this.shareIn(unit, crater, this.now) * (was ? known / was : 1), 1);
      members.set(crater, { crater, fraction, isCentred: this.isIn(unit, crater.point, this.now) });
    }
    const counts = [...members.values()].filter((one) => one.fraction > 0 && this.counts(one.crater));
    counts.sort((a, b) => b.crater.diameter_km - a.crater.diameter_km);
    const gained = this.changedShapes.length ? this.leftOutKm2(unit, this.before) - this.leftOutKm2(unit, this.now) : 0;
    return { members, counts, area_km2: Math.max(unit.area_km2 + gained, 0) };
  }

  isIn(unit, point, state) {
    return !state.shapes.some((shape) => shape.holds(point)) && unit.shape.holds(point);
  }

  shareIn(unit, crater, state) {
    if (unit.hasWholeCraters) return Number(this.isIn(unit, crater.point, state));
    const count = 400, radiusKm = crater.diameter_km / 2;
    const inside = (point) => Number(this.isIn(unit, point, state));
    const centre = inside(crater.point), isSmall = 8 * crater.across < unit.shape.box[2] - unit.shape.box[0];
    if (isSmall && this.chart.rim(crater, 16).every((point) => inside(point) === centre)) return centre;
    // The seeds of a sunflower cover a disc evenly.
    const seeds = steps(count).map((k) => this.chart.travel(crater, 2 * Math.PI * GOLDEN * k, radiusKm * Math.sqrt((k + 0.5) / count)));
    return sum(seeds.map(inside)) / count;
  }

  leftOutKm2(unit, state) {
    return sum(state.shapes.map((shape, place) => {
      const [left, top] = [0, 1].map((k) => Math.max(shape.box[k], unit.shape.box[k]));
      const [right, bottom] = [2, 3].map((k) => Math.min(shape.box[k], unit.shape.box[k]));
      if (left >= right || top >= bottom) return 0;
      const count = 5000, earlier = { shapes: state.shapes.slice(0, place) };
      const points = steps(count).map((k) => [left + (right - left) * (k * GOLDEN % 1), top + (bottom - top) * (k + 0.5) / count]);
      const scales = points.filter((at) => shape.holds(at) && this.isIn(unit, at, earlier)).map((at) => this.chart.pxPerKm(at));
      return sum(scales.map(([across, down]) => 1 / across / down)) * (right - left) * (bottom - top) / count;
    }));
  }
}
