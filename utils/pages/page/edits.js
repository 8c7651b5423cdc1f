"use strict";
// Corrections by hand, and what they do to a count. counting/edits.py applies them by the same rule.
const SAME_CENTRE = 0.25, SAME_DIAMETER = 0.3;
const MOST_UNDONE = 100;
const GOLDEN = (Math.sqrt(5) - 1) / 2;
const areSame = (lines, others) => String(lines) === String(others);

// The list of edits, as its file has them. Each is kept as its line of that file.
class EditList {
  constructor(memory, onChange) {
    Object.assign(this, { memory, onChange });
    this.applied = data.edits.edits.map((edit) => JSON.stringify(edit));  // the page's figures include these
    this.recall();
    addEventListener("storage", () => {  // another tab has this page open too
      if (!memory.works) return;  // then it holds older edits than these
      this.recall();
      onChange();
    });
  }

  // Once a count has been run again, its edits hold, unless the browser has some that were never saved.
  recall() {
    const kept = this.memory.read("edits"), applied = this.applied;
    const holds = kept && (areSame(kept.applied, applied) || !areSame(kept.lines, kept.saved));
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
    const textOrMark = /("(?:\\.|[^"\\])*")|[,:]/g;
    const spaced = (line) => line.replace(textOrMark, (mark, text) => text ?? `${mark} `);
    const lines = this.lines.map((line) => `\n    ${spaced(line)}`);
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

  // An edit may have a `named` circle, with the craters that it `names`; a `drawn` one, with those that it
  // `replaces`; or the `shapes` of some ground.
  meaningOf(line) {
    if (this.meanings.has(line)) return this.meanings.get(line);
    const written = JSON.parse(line), action = written.action;
    const edit = { line, action, names: [], replaces: [] };
    if (["reject", "accept", "move"].includes(action)) {
      edit.named = Object.assign(this.readCircle(written), { edit });
      edit.names = this.cratersLike(edit.named);
    }
    if (["accept", "add", "move"].includes(action)) {
      edit.drawn = Object.assign(this.readCircle(action === "move" ? written.to : written), { edit });
      if (this.applied.includes(line)) edit.drawn.row = -1 - this.applied.indexOf(line);
    }
    if (["add", "move"].includes(action)) edit.replaces = this.cratersLike(edit.drawn);
    if (action === "leave out") {
      const corners = written.corners.map((corner) => this.readPlace(corner));
      edit.shapes = this.chart.shapesIn(this.chart.ringThrough(corners));
    }
    this.meanings.set(line, edit);
    return edit;
  }

  // Return the edit that has `taken` each crater, the craters that are `drawn`, the rejected ones that
  // are `missing` from the catalogue, and the `shapes` that are left out.
  stateOf(lines) {
    const edits = lines.map((line) => this.meaningOf(line)), taken = new Map();
    for (const list of ["names", "replaces"]) {
      for (const edit of edits) {
        const crater = edit[list].find((one) => !taken.has(one));
        if (crater) taken.set(crater, edit);
      }
    }
    const found = new Set(taken.values()), grounds = edits.filter((edit) => edit.shapes);
    const drawing = edits.filter((edit) => edit.drawn && !(edit.action === "accept" && found.has(edit)));
    const idle = edits.filter((edit) => edit.action === "reject" && !found.has(edit));
    return {
      edits, taken, grounds,
      drawn: drawing.map((edit) => edit.drawn),
      missing: idle.map((edit) => edit.named),
      shapes: grounds.flatMap((edit) => edit.shapes),
    };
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
    const dropped = [...before.taken.keys()].filter((crater) => before.taken.get(crater).action !== "accept");
    const isNearChange = (crater) => this.changedShapes.some((shape) => this.mayTouch(shape, crater));
    this.neverMeasured = new Set([...dropped, ...lacking(now.drawn, before.drawn)]);
    this.unmeasured = new Set([...this.neverMeasured, ...[...craters, ...now.drawn].filter(isNearChange)]);
  }

  mayTouch(shape, { point, across, down }) {
    return shape.isNear(this.chart.wrapped(point, (shape.box[0] + shape.box[2]) / 2), across, down);
  }

  counts(crater) {
    if (crater.edit) return this.now.drawn.includes(crater);
    return this.now.taken.has(crater) ? this.now.taken.get(crater).action === "accept" : this.passes(crater);
  }

  // Return the unit's area, its members, and those of them that count, largest first.
  of(unit) {
    const members = new Map(unit.members);
    for (const crater of this.unmeasured) {
      if (!this.mayTouch(unit.shape, crater)) continue;
      const known = members.get(crater)?.fraction;
      const was = this.neverMeasured.has(crater) ? 0 : this.shareIn(unit, crater, this.before);
      if (was && !known) continue;  // rimfinder left it out, as it holds the unit and so is older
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
    const inside = (point) => Number(this.isIn(unit, this.chart.wrapped(point), state));
    // The rim of a small crater shows whether an edge cuts it. A larger one may hold a whole outline.
    const outlines = [unit.shape, ...state.shapes.filter((shape) => this.mayTouch(shape, crater))];
    const isSmall = outlines.every(({ box }) => 8 * crater.across < box[2] - box[0]), centre = inside(crater.point);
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
      const count = 5000, width = right - left, height = bottom - top;
      const points = steps(count).map((k) => [left + width * (k * GOLDEN % 1), top + height * (k + 0.5) / count]);
      const earlier = { shapes: state.shapes.slice(0, place) };  // ground is left out only once
      const lost = points.filter((point) => shape.holds(point) && this.isIn(unit, point, earlier));
      const km2PerPx = lost.map((point) => this.chart.pxPerKm(point)).map(([across, down]) => 1 / across / down);
      return sum(km2PerPx) * width * height / count;
    }));
  }
}
