"use strict";
// The map on which the report and the page of counts are corrected. Its markup is in editor.html.
// Colours are from Okabe and Ito's palette. Kinds are drawn in this order.
const KINDS = {
  small: { label: "too small to count", colour: "#ffffffb0", width: 0.8, leastPx: 3 },
  doubtful: { label: "doubtful", colour: "#56b4e9", width: 1.3, dashes: [5, 3], leastPx: 4 },
  undated: { label: "counted, not used for the age", colour: "#f0e442", width: 1, leastPx: 2 },
  counted: { label: "counted", colour: "#e69f00", width: 1.5 },
  clustered: { label: "in a chain or cluster", colour: "#ff7fd4", width: 1.5, leastPx: 1.5 },
  outside: { label: "on ground left out", colour: "#ffaa99", width: 1, dashes: [2, 2], leastPx: 3 },
  missing: { label: "rejected, but not in this catalogue", colour: "#ff5533", width: 1.3, dashes: [5, 3] },
  rejected: { label: "rejected by hand", colour: "#ff5533", width: 1.6, isCrossed: true },
  hand: { label: "accepted or drawn by hand", colour: "#2fe0a5", width: 2 },
};
const PICKED = { colour: "#fff", width: 3 }, LEFT_OUT = { colour: "#ff5533", width: 1.5 };
const HINTS = {
  pick: "Drag to pan, scroll to zoom, and click a crater.",
  add: "Drag across the crater, from rim to rim. Esc ends.",
  leave: "Click each corner, and then the first again or Enter. Esc ends.",
};
const REACH_PX = 10;

// A page gives its `craters` and these functions:
//   passes(crater)          whether it reaches the cut
//   recounted(recount)      show the new count, and return a function from a crater to its kind
//   describe(crater)        its values, as lines of text
//   drawGround(), drawLabels(), clickGround(point), home()
//   words()                 the words of its count_craters.py command
class Editor {
  tool = "pick";
  picked = null;  // a crater, or an edit that leaves out ground
  sketch = null;  // a crater that is being dragged
  corners = [];
  leastPx = 0;  // a page may raise the radius from which rims are shown

  constructor(backdrop, name, page) {
    this.page = page;
    this.map = new CraterMap(byId("map"), "Craters on their ground.");
    this.map.show(backdrop);
    this.chart = this.map.chart;
    // What the page looks at lasts while its tab does, and corrections last for good.
    this.tab = new Memory("sessionStorage", `${location.pathname} ${name} ${JSON.stringify(backdrop.chart)}`);
    // A later count in the same folder may be of another body or picture, which these edits are not about.
    this.subject = this.chart.isPlaceless ? { picture: backdrop.name } : { radius_km: this.chart.radius_km };
    const memory = new Memory("localStorage", `${location.pathname} ${name} ${JSON.stringify(this.subject)}`);
    this.edits = new EditList(memory, () => this.refresh());
    this.hiddenKinds = new Set(this.tab.read("hidden"));
    page.craters.forEach((crater) => this.chart.placed(crater));
    this.corrections = new Corrections(this.chart, page.craters, this.edits.applied);
    this.before = this.corrections.stateOf(this.edits.applied);
  }

  start() {
    const map = this.map, view = this.tab.read("view"), [finest] = map.backdrop.tiles.at(-1) ?? [];
    if (view) map.look(view);
    else this.page.home();
    byId("terrain").textContent = !finest ? "There is no terrain here. To show some, count with --terrain and a DEM." :
      finest > 1 ? `The terrain is too large to show in full detail: its pixels here are ${finest} times the raster's.` : "";
    this.listen();
    this.use("pick");
    this.refresh();
  }

  refresh() {
    const now = this.now = this.corrections.stateOf(this.edits.lines);
    const kindOf = this.page.recounted(new Recount(this.chart, this.page.craters, this.before, now, this.page.passes));
    this.kindOf = (crater) => {
      const action = (crater.edit ?? now.taken.get(crater))?.action;
      if (crater.edit && !now.drawn.includes(crater)) return now.missing.includes(crater) ? "missing" : null;
      if (action === "reject") return "rejected";
      if (!crater.edit && action && action !== "accept") return null;  // a drawn one has taken its place
      if (now.shapes.some((shape) => shape.holds(crater.point))) return "outside";
      return action ? "hand" : kindOf(crater);
    };
    this.byKind = Object.fromEntries(Object.keys(KINDS).map((kind) => [kind, []]));
    for (const crater of [...this.page.craters, ...now.drawn, ...now.missing]) this.byKind[this.kindOf(crater)]?.push(crater);
    this.showKey();
    this.showEdits();
    this.pick(this.picked);
  }

  showKey() {
    const focused = document.activeElement.name;
    byId("key").replaceChildren();
    for (const [kind, { label, colour, dashes }] of Object.entries(KINDS).reverse()) {
      if (!this.byKind[kind].length) continue;
      const line = append(byId("key"), "label"), box = append(line, "input");
      Object.assign(box, { type: "checkbox", name: kind, checked: !this.hiddenKinds.has(kind) });
      append(line, "i").style.border = `2px ${dashes ? "dashed" : "solid"} ${colour}`;
      append(line, "span", `${number(this.byKind[kind].length, 9)} ${label}`);
      if (kind === focused) box.focus();
      box.onchange = () => {
        this.hiddenKinds[box.checked ? "delete" : "add"](kind);
        this.tab.write("hidden", [...this.hiddenKinds]);
        this.pick(this.picked);
      };
    }
  }

  showEdits() {
    const { lines, saved, past, applied, memory } = this.edits;
    const names = { reject: "rejected", accept: "accepted", add: "added", move: "moved or resized", "leave out": "area(s) left out" };
    const numberOf = (action) => this.now.edits.filter((edit) => edit.action === action).length;
    const summary = Object.keys(names).filter(numberOf).map((action) => `${numberOf(action)} ${names[action]}`).join(", ");
    byId("summary").textContent = summary ? `${summary}.` : "None yet. Click a crater, or choose a tool on the map.";
    byId("unsaved").textContent = areSame(lines, saved) ? "" :
      memory.works ? "Not saved as a file yet. This browser remembers them." :
      "This browser cannot remember them: save them before you leave.";
    byId("undo").disabled = !past.length;
    byId("applying").hidden = !lines.length && !applied.length;
    byId("command").textContent = "python count_craters.py";
    for (const word of this.page.words()) {
      byId("command").append(" ");
      append(byId("command"), "span", quoted(word)).className = word.startsWith("--") ? "flag" : "";
    }
  }

  // Show what is picked, with all that can be done to it. What is no longer on the map is dropped.
  pick(thing) {
    const kind = thing?.point && this.kindOf(thing);
    this.picked = this.now.grounds.includes(thing) || (kind && !this.hiddenKinds.has(kind)) ? thing : null;
    byId("card").hidden = !this.picked;
    byId("picked").replaceChildren();
    this.map.redraw();
    if (!this.picked) return;
    const edit = this.editOf(thing);
    append(byId("picked"), "b", kind ? `${lengthText(thing.diameter_km)} across: ${KINDS[kind].label}` : "Ground left out");
    for (const line of kind ? [this.chart.placeText(thing.point), ...this.page.describe(thing)] : []) append(byId("picked"), "div", line);
    const isFree = kind && !data.is_finished && edit?.action !== "reject";
    byId("reject").hidden = byId("handles").hidden = !isFree;
    byId("accept").hidden = !isFree || Boolean(edit) || this.page.passes(thing);
    byId("restore").hidden = !edit || edit.action === "add";
  }

  leastPxOf(kind) {
    return Math.max(KINDS[kind].leastPx ?? 0, this.leastPx);
  }

  editOf(thing) {
    return thing.shapes ? thing : thing.edit ?? this.now.taken.get(thing);
  }

  // The crater whose rim or centre is nearest. One that fills the view is picked only by its rim.
  craterAt(point) {
    const zoom = this.map.view.zoom, place = this.chart.toGround(point), reach = REACH_PX / zoom;
    let best = null, least = Infinity;
    for (const [kind, craters] of Object.entries(this.byKind)) {
      const leastPx = this.leastPxOf(kind);
      for (const crater of this.hiddenKinds.has(kind) ? [] : craters) {
        const radius = crater.down;
        if (radius * zoom < leastPx || Math.abs(point[1] - crater.point[1]) > 1.5 * radius + reach) continue;
        const fromCentre = this.chart.distanceKm(place, [crater.lon, crater.lat]) * 2 * radius / crater.diameter_km;
        const fromRim = Math.abs(fromCentre - radius), distance = Math.min(fromRim, fromCentre);
        const isInside = fromCentre < radius && radius * zoom < this.map.height / 8;
        if ((fromRim < reach || isInside) && distance < least) [best, least] = [crater, distance];
      }
    }
    return best;
  }

  act(name) {
    if (!this.picked || byId(name).hidden) return;
    const crater = this.picked, edit = this.editOf(crater);
    if (name === "restore" || edit?.action === "add") return this.edits.change(edit.line);
    this.edits.change(edit?.line, JSON.stringify({ action: name, ...this.namedBy(crater) }));
  }

  // The crater as the catalogue had it, before it was moved.
  namedBy(crater) {
    return this.corrections.writeCircle(crater.edit?.named ?? crater);
  }

  // Put the sketch on the map: in the place of a crater, or as a new one.
  keepSketch(crater) {
    const sketch = this.sketch, edit = crater && this.editOf(crater);
    this.sketch = null;
    if (!sketch || sketch.down * this.map.view.zoom < 2) return this.map.redraw();
    const circle = this.corrections.writeCircle(sketch), isNew = !crater || edit?.action === "add";
    const line = JSON.stringify(isNew ? { action: "add", ...circle } : { action: "move", ...this.namedBy(crater), to: circle });
    this.picked = this.corrections.meaningOf(line).drawn;
    this.hiddenKinds.delete("hand");
    this.edits.change(edit?.line, line);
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
      const isHere = (edit) => edit.shapes.some((shape) => shape.holds(point));
      this.pick(this.craterAt(point) ?? this.now.grounds.findLast(isHere));
      this.page.clickGround(point);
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
    this.edits.change(undefined, JSON.stringify({ action: "leave out", corners: written }));
  }

  use(tool) {
    Object.assign(this, { tool, corners: [], sketch: null });
    for (const button of document.querySelectorAll("[data-tool]")) button.setAttribute("aria-pressed", button.dataset.tool === tool);
    byId("hint").textContent = HINTS[tool];
    this.map.canvas.style.cursor = tool === "pick" ? "" : "crosshair";
    this.map.redraw();
  }

  undo() {
    if (this.corners.pop()) this.map.redraw();
    else this.edits.undo();
  }

  draw() {
    const map = this.map;
    this.page.drawGround();
    for (const shape of this.now.shapes) map.drawShape(shape, this.picked?.shapes?.includes(shape) ? PICKED : LEFT_OUT, "#55110077");
    for (const [kind, style] of Object.entries(KINDS)) {
      if (!this.hiddenKinds.has(kind)) map.drawRims(this.byKind[kind], { ...style, leastPx: this.leastPxOf(kind) });
    }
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
    byId("save").onclick = () => this.edits.save(this.subject);
    for (const name of ["reject", "accept", "restore"]) byId(name).onclick = () => this.act(name);
    for (const button of document.querySelectorAll("[data-tool]")) {
      button.onclick = () => {
        this.use(button.dataset.tool === this.tool ? "pick" : button.dataset.tool);
        map.canvas.focus();
      };
    }
    byId("tools").hidden = byId("corrections").hidden = Boolean(data.is_finished);
    const keys = {
      r: () => this.act("reject"), delete: () => this.act("reject"), a: () => this.act("accept"),
      enter: () => this.closeGround(), escape: () => this.tool === "pick" ? this.pick(null) : this.use("pick"),
    };
    addEventListener("keydown", (event) => {
      const key = event.key.toLowerCase(), isCommand = event.ctrlKey || event.metaKey;
      if (isCommand && key === "z" && !event.shiftKey) this.undo();
      else if (!isCommand && !event.altKey && !event.repeat && event.target.tagName !== "SELECT") keys[key]?.();
    });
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

// The path of a file that is given from the page's folder. A page on a server cannot know it.
function pathOf(name) {
  if (location.protocol !== "file:" || /^(\/|[A-Za-z]:\/)/.test(name)) return name;
  const address = new URL(name.split("/").map(encodeURIComponent).join("/"), location.href);
  const path = decodeURIComponent(address.pathname).replace(/^\/([A-Za-z]:)/, "$1").replace(/\/$/, "");
  return address.host ? `//${address.host}${path}` : path;
}

function quoted(word) {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  return navigator.platform.startsWith("Win") ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}
