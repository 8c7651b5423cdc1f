"use strict";
// The map on which the report and the page of counts are corrected. Its markup is in editor.html.
// Colours are from Okabe and Ito's palette. A crater may be of several kinds, and is drawn as the last of them.
const KINDS = {
  small: { label: "too small to count", colour: "#ffffffb0", width: 0.8, leastPx: 3 },
  doubtful: { label: "doubtful", colour: "#56b4e9", width: 1.3, dashes: [5, 3], leastPx: 4 },
  edge: { label: "centred outside the unit", colour: "#f0e442", width: 1, dashes: [2, 3], leastPx: 3 },
  counted: { label: "counted", colour: "#e69f00", width: 1.5 },
  dating: { label: "gave the age", inKey: "of those gave the age", colour: "#e69f00", width: 2.2 },
  clustered: { label: "in a chain or cluster", colour: "#ff7fd4", width: 1.5, leastPx: 1.5 },
  hand: { label: "accepted or drawn by hand", colour: "#2fe0a5", width: 2 },
  outside: { label: "on ground left out", colour: "#ffaa99", width: 1, dashes: [2, 2], leastPx: 3 },
  missing: { label: "rejected, but not among these craters", colour: "#ff5533", width: 1.3, dashes: [5, 3] },
  rejected: { label: "rejected by hand", colour: "#ff5533", width: 1.6, isCrossed: true },
};
const PICKED = { colour: "#fff", width: 3 }, LEFT_OUT = { colour: "#ff5533", width: 1.5 };
const HINTS = {
  pick: "Drag to pan, scroll to zoom, and click a crater.",
  add: "Drag across the crater, from rim to rim. Esc ends.",
  leave: "Click each corner, and then the first again or Enter. Esc ends.",
};
const REACH_PX = 10, ON_RIM_PX = 3;

// A page gives its `craters` and these functions:
//   passes(crater)          whether it reaches the cut
//   recounted(recount)      show the new count
//   kindsOf(crater)         what that count makes of it, in the order of KINDS
//   isTallied(crater)       whether it lies on the ground that the panel is about
//   isCovered(crater)       whether something lies over it at the moment
//   describe(crater)        its values, as lines of text
//   drawGround(), drawLabels(), clickGround(point), home()
//   command()               the `words` of its count_craters.py command, and the `out` that new folders are named after
class Editor {
  tool = "pick";
  picked = null;  // a crater, or an edit that leaves out ground
  sketch = null;  // a crater that is being dragged
  corners = [];

  constructor(backdrop, name, page) {
    this.page = page;
    this.map = new CraterMap(byId("map"), "Craters on their ground.");
    this.map.show(backdrop);
    this.chart = this.map.chart;
    // What the page looks at lasts while its tab does, and work lasts for good.
    this.tab = new Memory("sessionStorage", `${location.pathname} ${name} ${JSON.stringify(backdrop.chart)}`);
    // A later count in the same folder may be of another body or picture, which this work is not about.
    const { radius_km, picture_fingerprint } = data.edits.header;
    const memory = new Memory("localStorage", `${location.pathname} ${name} ${JSON.stringify({ radius_km, picture_fingerprint })}`);
    this.work = new Work(memory, () => this.refresh());
    this.hiddenKinds = new Set(this.tab.read("hidden"));
    page.craters.forEach((crater) => this.chart.placed(crater));
    this.corrections = new Corrections(this.chart, page.craters);
    this.before = this.corrections.stateOf(this.work.applied);
  }

  start() {
    const map = this.map, view = this.tab.read("view"), [finest] = map.backdrop.tiles.at(-1) ?? [];
    if (view) map.look(view);
    else this.page.home();
    byId("terrain").textContent = !finest ? "There is no terrain here. To show some, count with --terrain and a DEM." :
      finest > 1 ? `The terrain is too large to show in full detail: its pixels here are ${finest} times the raster's.` : "";
    this.listen();
    listenToCorrections(this);
    this.use("pick");
    this.refresh();
  }

  refresh() {
    this.now = this.corrections.stateOf(this.work.lines);
    this.page.recounted(new Recount(this.chart, this.page.craters, this.before, this.now, this.page.passes));
    showCorrections(this);
    this.sortCraters();
  }

  // The listed craters that no edit has taken, and the edits' own.
  cratersOnMap() {
    const { taken, standing } = this.now;
    return [...this.page.craters.filter((crater) => !taken.has(crater)), ...[...standing].flatMap((edit) => edit.crater ?? [])];
  }

  kindsOf(crater) {
    if (crater.edit?.action === "reject") return [crater.edit.listed ? "rejected" : "missing"];
    if (this.now.shapes.some((shape) => shape.holds(crater.point))) return ["outside"];
    return crater.edit ? [...this.page.kindsOf(crater), "hand"] : this.page.kindsOf(crater);
  }

  // Decide how each crater is `shown`, and give the key its numbers.
  sortCraters() {
    const numbers = {};
    this.shown = Object.fromEntries(Object.keys(KINDS).map((kind) => [kind, []]));
    for (const crater of this.cratersOnMap()) {
      const kinds = this.kindsOf(crater), isTallied = this.page.isTallied(crater);
      for (const kind of kinds) numbers[kind] = (numbers[kind] ?? 0) + isTallied;
      const isHidden = (crater.edit ? kinds.slice(-1) : kinds).some((kind) => this.hiddenKinds.has(kind));
      if (!isHidden) this.shown[kinds.at(-1)]?.push(crater);
    }
    this.showKey(numbers);
    this.pick(this.picked);
  }

  inSight(kind) {
    return this.shown[kind].filter((crater) => crater.edit || !this.page.isCovered(crater));
  }

  showKey(numbers) {
    const focused = document.activeElement.name;
    byId("key").replaceChildren();
    for (const [kind, { label, inKey = label, colour, dashes }] of Object.entries(KINDS)) {
      if (!(kind in numbers)) continue;
      const line = append(byId("key"), "label"), box = append(line, "input");
      Object.assign(box, { type: "checkbox", name: kind, checked: !this.hiddenKinds.has(kind) });
      append(line, "i").style.border = `2px ${dashes ? "dashed" : "solid"} ${colour}`;
      append(line, "span", `${number(numbers[kind], 9)} ${inKey}`);
      if (kind === focused) box.focus();
      box.onchange = () => {
        this.hiddenKinds[box.checked ? "delete" : "add"](kind);
        this.tab.write("hidden", [...this.hiddenKinds]);
        this.sortCraters();
      };
    }
  }

  // Show what is picked, with all that can be done to it. What is no longer on the map is dropped.
  pick(thing) {
    this.picked = [this.now.grounds, ...Object.values(this.shown)].some((things) => things.includes(thing)) ? thing : null;
    byId("card").hidden = !this.picked;
    byId("picked").replaceChildren();
    this.map.redraw();
    if (!this.picked) return;
    const crater = thing.point && thing, labels = crater && this.kindsOf(crater).map((kind) => KINDS[kind].label);
    append(byId("picked"), "b", crater ? `${lengthText(crater.diameter_km)} across: ${labels.join(", ")}` : "Ground left out");
    for (const line of crater ? [this.chart.placeText(crater.point), ...this.page.describe(crater)] : []) append(byId("picked"), "div", line);
    const isFree = crater && !data.is_finished && crater.edit?.action !== "reject";
    byId("reject").hidden = byId("handles").hidden = !isFree;
    byId("accept").hidden = !isFree || Boolean(crater.edit) || this.page.passes(crater);
    byId("restore").hidden = Boolean(crater) && !crater.edit;
  }

  // Go to an edit, with some ground around it.
  show(edit) {
    const { point: [x, y] = [], across, down } = edit.crater ?? {};
    if (edit.crater) this.map.fit([x - across, y - down, x + across, y + down], 0.25);
    else this.map.fit(edit.shapes[0].box, 0.6);
    this.pick(edit.crater ?? edit);
  }

  // A click on a rim picks that crater. Any other picks the smallest crater or left-out ground that it lies in, or just beside.
  thingAt(point) {
    const zoom = this.map.view.zoom, place = this.chart.toGround(point), pxPerKm = zoom * this.chart.pxPerKm(point)[1];
    let best = null, leastPx = Infinity;
    const offer = (thing, px) => { if (px < leastPx) [best, leastPx] = [thing, px]; };
    for (const kind of Object.keys(KINDS)) {
      for (const crater of this.inSight(kind)) {
        const radiusPx = zoom * crater.down, outsidePx = pxPerKm * this.chart.kmOutside(crater, place);
        if (radiusPx < KINDS[kind].leastPx || outsidePx > REACH_PX) continue;
        offer(crater, Math.abs(outsidePx) < ON_RIM_PX ? Math.abs(outsidePx) : ON_RIM_PX + radiusPx + 5 * Math.max(outsidePx, 0));
      }
    }
    for (const edit of this.now.grounds) {
      const box = edit.shapes.find((shape) => shape.holds(point))?.box;
      if (box) offer(edit, zoom * (box[3] - box[1]) / 2);
    }
    return best;
  }

  act(name) {
    const thing = this.picked;
    if (!thing || byId(name).hidden) return;
    if (name === "restore") this.change([thing.edit ?? thing], []);
    else this.change(...this.corrections.rewrite(thing, name, undefined, this.now));
  }

  // The crater that the last new edit is about stays picked.
  change(old, written) {
    this.picked = written.length ? this.corrections.meaningOf(JSON.stringify(written.at(-1))).crater : old[0].listed;
    this.work.change(old, written);
  }

  // Put the sketch on the map, in the place of the crater that was dragged or drawn over, if there is one.
  keepSketch(dragged) {
    const sketch = this.sketch;
    this.sketch = null;
    if (!sketch || sketch.down * this.map.view.zoom < 2) return this.map.redraw();
    const crater = dragged ?? this.corrections.cratersLike(sketch, this.cratersOnMap())[0], circle = this.corrections.writeCircle(sketch);
    this.hiddenKinds.delete("hand");
    if (crater) this.change(...this.corrections.rewrite(crater, "move", circle, this.now));
    else this.change([], [{ action: "add", ...circle }]);
  }

  // The points by which the picked crater is moved and resized, once they lie far enough apart.
  handles() {
    const crater = this.picked;
    if (byId("handles").hidden || !crater || this.tool !== "pick" || crater.down * this.map.view.zoom < REACH_PX) return [];
    return [crater.point, this.chart.travel(crater, Math.PI / 2, crater.diameter_km / 2)];
  }

  handleAt(point) {
    return this.handles().findIndex((handle) => this.map.pxBetween(handle, point) < 8);
  }

  drag(start) {
    const chart = this.chart, crater = this.tool === "add" ? null : this.picked, handle = this.handleAt(start);
    if (this.tool !== "add" && handle < 0) return null;
    const circleAt = (place) => {
      if (handle === 0) return [place, crater.diameter_km];
      if (handle === 1) return [[crater.lon, crater.lat], 2 * chart.distanceKm([crater.lon, crater.lat], place)];
      const first = chart.toGround(start), [a, b] = [unitVector(...first), unitVector(...place)];
      return [lonLat(a.map((value, k) => value + b[k])), chart.distanceKm(first, place)];
    };
    const move = (point) => {
      const [[lon, lat], km] = circleAt(chart.toGround(point));
      this.sketch = chart.placed({ lon, lat, diameter_km: km });
      this.map.redraw();
    };
    return { move, end: () => this.keepSketch(crater) };
  }

  click(point) {
    if (this.tool === "pick") {
      this.page.clickGround(point);
      this.pick(this.thingAt(point));
    } else if (this.tool === "leave") {
      const isAt = (corner) => corner && this.map.pxBetween(corner, point) < 8;
      if (isAt(this.corners[0]) || isAt(this.corners.at(-1))) return this.closeGround();
      this.corners.push(point);
      this.map.redraw();
    }
  }

  closeGround() {
    if (this.corners.length < 3) return;
    const corners = this.corners.map((point) => this.chart.toGround(point));
    if (!isSimple(this.chart.ringThrough(corners))) {
      this.use("leave");
      byId("hint").textContent = "That outline crosses itself, or holds no ground. Draw it again.";
      return;
    }
    this.use("pick");
    const written = corners.map((place) => this.corrections.writePlace(place));
    this.change([], [{ action: "leave out", corners: written }]);
  }

  use(tool) {
    Object.assign(this, { tool, corners: [], sketch: null });
    for (const button of document.querySelectorAll("[data-tool]")) button.setAttribute("aria-pressed", button.dataset.tool === tool);
    byId("hint").textContent = HINTS[tool];
    this.map.canvas.style.cursor = tool === "pick" ? "" : "crosshair";
    if (tool !== "pick") this.pick(null);  // its card would cover some of the map
    this.map.redraw();
  }

  undo() {
    if (this.corners.pop()) this.map.redraw();
    else this.work.undo();
  }

  // Esc ends one thing at a time.
  escape() {
    this.sketch = null;
    if (this.map.drag) this.map.cancelDrag();
    else if (this.tool === "pick") this.pick(null);
    else this.use("pick");
  }

  draw() {
    const map = this.map;
    this.page.drawGround();
    for (const shape of this.now.shapes) map.drawShape(shape, this.picked?.shapes?.includes(shape) ? PICKED : LEFT_OUT, "#55110077");
    for (const [kind, style] of Object.entries(KINDS)) map.drawRims(this.inSight(kind), style);
    this.page.drawLabels();
    const crater = this.sketch ?? this.picked;
    if (crater?.point) map.drawRims([crater], PICKED);
    if (this.sketch) map.write(lengthText(this.sketch.diameter_km), map.toSpot(this.sketch.point));
    if (this.corners.length) map.drawMark([...this.corners, this.pointer ?? this.corners[0]].map((point) => map.toSpot(point)));
    for (const point of this.sketch ? [] : [...this.handles(), ...this.corners]) {
      const [x, y] = map.toSpot(point);
      map.drawMark([[x - 3, y - 3], [x + 3, y - 3], [x + 3, y + 3], [x - 3, y + 3], [x - 3, y - 3]]);
    }
  }

  listen() {
    const map = this.map;
    map.onDraw = () => this.draw();
    map.onClick = (point) => this.click(point);
    map.onDrag = (point) => this.drag(point);
    map.onView = (view) => this.tab.write("view", view);
    map.onHover = (point) => {
      this.pointer = point;
      if (this.tool === "pick") map.canvas.style.cursor = ["move", "nwse-resize"][this.handleAt(point)] ?? "";
      if (this.corners.length) map.redraw();
    };
    byId("in").onclick = () => map.zoomBy(2);
    byId("out").onclick = () => map.zoomBy(0.5);
    byId("fit").onclick = () => this.page.home();
    byId("undo").onclick = () => this.undo();
    for (const name of ["reject", "accept", "restore"]) byId(name).onclick = () => this.act(name);
    for (const button of document.querySelectorAll("[data-tool]")) {
      button.onclick = () => {
        this.use(button.dataset.tool === this.tool ? "pick" : button.dataset.tool);
        map.canvas.focus();
      };
    }
    byId("tools").hidden = Boolean(data.is_finished);
    const keys = {
      r: () => this.act("reject"), delete: () => this.act("reject"), a: () => this.act("accept"),
      enter: () => this.closeGround(), escape: () => this.escape(),
    };
    addEventListener("keydown", (event) => {
      const key = event.key.toLowerCase(), isCommand = event.ctrlKey || event.metaKey;
      if (isCommand && key === "z" && !event.shiftKey) this.undo();
      else if (!isCommand && !event.altKey && !event.repeat && event.target.tagName !== "SELECT") keys[key]?.();
    });
  }
}

// Why craters count only from some size. Under `foundedKm`, nobody has checked a survey's numbers.
function whyTooSmall(fromKm, foundedKm) {
  if (foundedKm == null) return "the catalogue is taken to miss some of them";
  if (fromKm <= foundedKm) return "rimfinder's numbers of them have not been compared with an expert's";
  return "the DEM or photograph has too little detail to show all of them";
}

// The names are those of the catalogue's columns.
function scoresInWords({ is_calibrated: isCalibrated, has_two: hasTwo }) {
  const first = isCalibrated ? "the chance that an expert who leaves out worn craters would list it" : "how sure the network is of it, from 0 to 1";
  const second = hasTwo ? " Its confidence_complete is the chance that an expert who lists worn craters too would list it." : "";
  return `A crater's confidence is ${first}.${second} The cut is the least score that counts, and craters under it are doubtful.`;
}
