"use strict";
const GOLDEN = (Math.sqrt(5) - 1) / 2;

// Counts as they are `now`. Each starts from the figures that rimfinder worked out `before`, and
// measures only what has changed. A unit has a `shape`, its `area_km2` and its `members`: each crater
// that touches it, with the `fraction` that lies inside and whether it `isCentred` there.
class Recount {
  constructor(chart, craters, before, now, passes) {
    Object.assign(this, { chart, before, now, passes });
    const lacking = (some, others) => [...some].filter((one) => !others.has(one));
    this.changedShapes = [...lacking(before.shapes, new Set(now.shapes)), ...lacking(now.shapes, new Set(before.shapes))];
    const isNearChange = (crater) => this.changedShapes.some((shape) => this.mayTouch(shape, crater));
    this.neverMeasured = new Set([...before.taken, ...lacking(now.drawn, before.drawn)]);
    this.unmeasured = new Set([...this.neverMeasured, ...[...craters, ...now.drawn].filter(isNearChange)]);
  }

  mayTouch(shape, { point, across, down }) {
    return shape.isNear(this.chart.wrapped(point, (shape.box[0] + shape.box[2]) / 2), across, down);
  }

  counts(crater) {
    return crater.edit ? this.now.drawn.has(crater) : !this.now.taken.has(crater) && this.passes(crater);
  }

  // Return the unit's area, its members, and those of them that count, largest first.
  of(unit) {
    const members = new Map(unit.members);
    for (const crater of this.unmeasured) {
      if (!this.mayTouch(unit.shape, crater) || this.holds(crater, unit)) continue;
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

  // A crater that holds a whole unit is older than the unit.
  holds(crater, unit) {
    const isInCrater = (point) => this.chart.kmOutside(crater, this.chart.toGround(point)) < 0.02 * crater.diameter_km;
    return unit.shape.rings.every((ring) => ring.every(isInCrater));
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
