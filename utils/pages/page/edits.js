"use strict";
// Corrections by hand. Each is kept as its line of edits.json, and counting/edits.py applies them by the same rule.
const SAME_CENTRE = 0.25, SAME_DIAMETER = 0.3;

// All that a person has done on a page: the `history` of changes to its edits, and a `cut` of their own.
// The lines follow from those, so they are right even if the page has since been made again with other edits.
class Work {
  constructor(memory, onChange) {
    Object.assign(this, { memory, onChange });
    this.applied = data.edits.applied.map((edit) => JSON.stringify(edit));  // the page's figures include these
    this.recall();
    addEventListener("storage", () => {  // another tab has this page open too
      if (!memory.works) return;  // then it holds older work than this
      this.recall();
      onChange();
    });
  }

  recall() {
    const released = this.memory.read("edits");  // by the page that an earlier rimfinder wrote here
    const history = released ? [{ gone: [], added: released.lines }] : [];
    Object.assign(this, { history, cut: null, saved: null }, this.memory.read("work"));
  }

  keep(change) {
    const { history, cut, saved } = Object.assign(this, change);
    this.memory.write("work", { history, cut, saved });
    this.onChange();
  }

  get lines() {
    const lines = new Set(this.applied);
    for (const { gone, added } of this.history) {
      for (const line of gone) lines.delete(line);
      for (const line of added) lines.add(line);
    }
    return [...lines];
  }

  // Put new edits, as the file has them, in the place of some old ones.
  change(old, written) {
    const step = { gone: old.map((edit) => edit.line), added: written.map((edit) => JSON.stringify(edit)) };
    this.keep({ history: [...this.history, step] });
  }

  undo() {
    this.keep({ history: this.history.slice(0, -1) });
  }
}

// What lines of edits mean for the craters of a page.
class Corrections {
  meanings = new Map();

  constructor(chart, craters) {
    Object.assign(this, { chart, craters });
  }

  // A picture with no place has pixels for degrees and km.
  writePlace([lon, lat]) {
    const decimals = this.chart.decimalsFor(this.chart.km_per_px / 100);
    if (this.chart.isPlaceless) return this.chart.toPoint(lon, lat).map((px) => Number(px.toFixed(2)));
    return [lon, lat].map((degrees) => Number(degrees.toFixed(decimals)));
  }

  readPlace(pair) {
    const isPair = Array.isArray(pair) && pair.length === 2 && pair.every(Number.isFinite);
    const place = isPair && this.chart.isPlaceless ? this.chart.toGround(pair) : pair;
    if (!isPair || Math.abs(place[0]) > 360 || Math.abs(place[1]) > 90) throw new Error(`${JSON.stringify(pair)} is not a place`);
    return place;
  }

  writeCircle({ lon, lat, diameter_km: km }) {
    const [x, y] = this.writePlace([lon, lat]), short = (value) => Number(value.toPrecision(6));
    if (this.chart.isPlaceless) return { x_px: x, y_px: y, diameter_px: short(km / this.chart.km_per_px) };
    return { lon: x, lat: y, diameter_km: short(km) };
  }

  readCircle(written) {
    const names = this.chart.isPlaceless ? ["x_px", "y_px", "diameter_px"] : ["lon", "lat", "diameter_km"];
    const lacking = names.find((name) => !Number.isFinite(written?.[name]));
    if (lacking) throw new Error(`it has no number for ${lacking}`);
    const [x, y, size] = names.map((name) => written[name]), [lon, lat] = this.readPlace([x, y]);
    const km = this.chart.isPlaceless ? size * this.chart.km_per_px : size;
    if (km <= 0 || km >= Math.PI * this.chart.radius_km) throw new Error(`${size} is not a crater's diameter`);
    return this.chart.placed({ lon, lat, diameter_km: km });
  }

  readGround(corners) {
    if (!Array.isArray(corners) || corners.length < 3) throw new Error("it has fewer than three corners");
    const ring = this.chart.ringThrough(corners.map((corner) => this.readPlace(corner)));
    return { ring, shapes: this.chart.shapesIn(ring) };
  }

  // It is infinite for circles that cannot be one crater.
  unlikeness(one, other) {
    const smaller = Math.min(one.diameter_km, other.diameter_km);
    const unlike = Math.abs(one.diameter_km - other.diameter_km) / smaller;
    if (unlike > SAME_DIAMETER || Math.abs(one.point[1] - other.point[1]) > 2 * one.down) return Infinity;
    const apart = this.chart.distanceKm([one.lon, one.lat], [other.lon, other.lat]) / smaller;
    return apart <= SAME_CENTRE ? apart + unlike : Infinity;
  }

  // The craters that may be this one, with the most alike first.
  cratersLike(circle, among = this.craters) {
    const alike = among.filter((crater) => this.unlikeness(circle, crater) < Infinity);
    return alike.sort((a, b) => this.unlikeness(circle, a) - this.unlikeness(circle, b));
  }

  // An edit of ground has its `ring` and `shapes`. Any other has the `crater` that the map shows for it, and the listed
  // craters that it `takes` out of the count. It may have `named` one, which the catalogue may have `listed`.
  meaningOf(line) {
    if (!this.meanings.has(line)) this.meanings.set(line, this.read(JSON.parse(line), line));
    return this.meanings.get(line);
  }

  read(written, line) {
    const action = written?.action, edit = { line, action, takes: [] };
    if (action === "leave out") return { ...edit, ...this.readGround(written.corners) };
    if (!["reject", "accept", "add", "move"].includes(action)) throw new Error("its action is not reject, accept, add, move or leave out");
    let circle = this.readCircle(written);
    if (action !== "add") {
      edit.takes = this.cratersLike(circle).slice(0, 1);
      edit.listed = edit.takes[0];
      edit.named = circle = edit.listed ?? circle;
    }
    if (action === "move") circle = this.readCircle(written.to);
    if (action !== "reject" && circle !== edit.listed) edit.takes.push(...this.cratersLike(circle));
    edit.crater = { ...circle, edit };
    return edit;
  }

  areOfOneCrater(edit, other) {
    if (edit.listed && edit.listed === other.listed) return true;
    return edit.action !== "reject" && other.action !== "reject" && this.unlikeness(edit.crater, other.crater) < Infinity;
  }

  // Of the edits of one crater, the last that keeps it stands, or else the last that rejects it. Return those that are
  // `standing`, the listed craters that are `taken` out, those that are `drawn` in, and the `shapes` that are left out.
  stateOf(lines) {
    const edits = lines.map((line) => this.meaningOf(line)), grounds = edits.filter((edit) => edit.shapes);
    const isKeeping = (edit) => edit.action !== "reject";
    const ranked = edits.filter((edit) => edit.crater).sort((a, b) => isKeeping(a) - isKeeping(b));
    const standing = ranked.filter((edit, k) => !ranked.slice(k + 1).some((later) => this.areOfOneCrater(edit, later)));
    return {
      edits, grounds,
      standing: new Set([...standing, ...grounds]),
      taken: new Set(edits.flatMap((edit) => edit.takes)),
      drawn: new Set(standing.filter(isKeeping).map((edit) => edit.crater)),
      shapes: grounds.flatMap((edit) => edit.shapes),
    };
  }

  // Return the edits that a crater has, and those that should take their place. `to` is the circle of a move.
  // Whatever listed craters it stood for stay out of the count.
  rewrite(crater, action, to, state) {
    const old = crater.edit ? [crater.edit] : [];
    for (const edit of old) {
      old.push(...state.edits.filter((other) => other.crater && !old.includes(other) && this.areOfOneCrater(edit, other)));
    }
    const stoodFor = crater.edit ? old.flatMap((edit) => [edit.named, ...edit.takes]).filter(Boolean) : [crater];
    const [first, ...others] = [...new Set(stoodFor)].map((one) => this.writeCircle(one));
    const written = others.map((circle) => ({ action: "reject", ...circle }));
    if (first) written.push({ action, ...first, to });
    else if (to) written.push({ action: "add", ...to });
    return [old, written];
  }
}
