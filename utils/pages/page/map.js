"use strict";
// The one map of all pages: terrain with pan and zoom, a grid, north, a scale and the pointer's place.
// Bokeh draws a whole survey half as fast, and would replace only the panning and the zooming.
// A page draws on it in `onDraw`. A `spot` is [x, y] on the screen, and a `point` is on the chart.
const LEAST_TRACED_PX = 12;  // a rim of a smaller radius looks like its circle
const MOST_ZOOM = 64;

class CraterMap {
  onDraw = () => {};
  onClick = () => {};
  onHover = () => {};
  onDrag = () => null;  // to take a drag for itself, it returns { move, end }
  onView = () => {};
  hasGrid = true;
  drag = null;  // while the button is down
  view = null;  // the point in the middle, and the screen's pixels in one of the chart's, from top to bottom

  constructor(element, label) {
    this.canvas = Object.assign(append(element, "canvas"), { tabIndex: 0 });
    this.canvas.setAttribute("aria-label", `${label} Arrow keys pan; + and - zoom.`);
    this.context = this.canvas.getContext("2d");
    this.position = Object.assign(append(element, "output"), { className: "position" });
    this.listen();
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
  }

  show(backdrop) {
    Object.assign(this, { backdrop, chart: new Chart(backdrop), pictures: new Map() });
    this.fit();
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  // A grid of degrees is narrowed to suit the middle of the view, so that craters there are round.
  narrowingAt(point) {
    const [across, down] = this.chart.pxPerKm(point);
    return this.chart.isPlaceless ? 1 : Math.max(down / across, 0.1);
  }

  toSpot([x, y]) {
    const { middle, zoom } = this.view;
    return [this.width / 2 + this.zoomAcross * (x - middle[0]), this.height / 2 + zoom * (y - middle[1])];
  }

  toPoint([x, y]) {
    const { middle, zoom } = this.view;
    return [middle[0] + (x - this.width / 2) / this.zoomAcross, middle[1] + (y - this.height / 2) / zoom];
  }

  pxBetween(point, other) {
    return Math.hypot(this.zoomAcross * (point[0] - other[0]), this.view.zoom * (point[1] - other[1]));
  }

  look(view) {
    [this.width, this.height] = this.size;
    Object.assign(this, { view, zoomAcross: view.zoom * this.narrowingAt(view.middle) });
    this.onView(view);
    this.redraw();
  }

  // Look so that a point lies at a spot.
  hold([x, y], spot, zoom) {
    const middleY = y - (spot[1] - this.height / 2) / zoom;
    const middleX = x - (spot[0] - this.width / 2) / zoom / this.narrowingAt([x, middleY]);
    this.look({ middle: [middleX, middleY], zoom });
  }

  fit([left, top, right, bottom] = [0, 0, this.chart.width_px, this.chart.height_px], share = 1) {
    const [width, height] = this.size, middle = [(left + right) / 2, (top + bottom) / 2];
    const zoom = share * Math.min(width / (right - left) / this.narrowingAt(middle), height / (bottom - top));
    this.look({ middle, zoom: clamp(zoom, 1e-9, MOST_ZOOM) });
  }

  zoomBy(factor, spot = [this.width / 2, this.height / 2]) {
    const whole = Math.min(this.width / this.chart.width_px, this.height / this.chart.height_px);
    this.hold(this.toPoint(spot), spot, clamp(this.view.zoom * factor, Math.min(whole / 2, this.view.zoom), MOST_ZOOM));
  }

  pan(right, down, spot = [this.width / 2, this.height / 2]) {
    this.hold(this.toPoint([spot[0] - right, spot[1] - down]), spot, this.view.zoom);
  }

  cancelDrag() {
    this.look(this.drag.view);
    this.drag = null;
  }

  listen() {
    const canvas = this.canvas, spotOf = (event) => [event.offsetX, event.offsetY];
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      this.drag = { view: this.view, last: spotOf(event), way: 0, taken: this.onDrag(this.toPoint(spotOf(event))) };
    };
    canvas.onpointermove = (event) => {
      const spot = spotOf(event), drag = this.drag;
      if (drag) {
        const right = spot[0] - drag.last[0], down = spot[1] - drag.last[1];
        Object.assign(drag, { last: spot, way: drag.way + Math.hypot(right, down) });
        if (!drag.taken) this.pan(right, down, spot);
        else if (drag.way >= 4) drag.taken.move(this.toPoint(spot));
      } else {
        this.onHover(this.toPoint(spot));
      }
      this.position.textContent = this.chart.placeText(this.toPoint(spot));
    };
    canvas.onpointerup = (event) => {
      const drag = this.drag;
      this.drag = null;
      if (drag && drag.way < 4) this.onClick(this.toPoint(spotOf(event)));
      else drag?.taken?.end();
    };
    canvas.onpointercancel = () => { this.drag = null; };
    canvas.onpointerleave = () => { this.position.textContent = ""; };
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), spotOf(event));
    };
    canvas.onkeydown = (event) => {
      const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (step) this.pan(...step);
      else if ("+=-".includes(event.key)) this.zoomBy(event.key === "-" ? 1 / 1.5 : 1.5);
      else return;
      event.preventDefault();
    };
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      [this.width, this.height] = this.size;
      this.canvas.width = this.width * devicePixelRatio;
      this.canvas.height = this.height * devicePixelRatio;
      this.drawTerrain();
      this.context.scale(devicePixelRatio, devicePixelRatio);
      this.context.lineJoin = "round";
      const isPlaced = !this.chart.isPlaceless;
      const labels = isPlaced && this.hasGrid ? drawGrid(this) : [];
      this.onDraw();
      for (const [text, spot] of labels) this.write(text, spot, "#ddd");
      drawScale(this);
      if (isPlaced) drawNorth(this);
    });
  }

  // Coarse tiles go first, and show wherever finer ones are missing or still loading.
  drawTerrain() {
    const { tiles, tile_px: tilePx } = this.backdrop, zoom = this.view.zoom * devicePixelRatio;
    const corner = (point) => this.toSpot(point).map((value) => Math.round(value * devicePixelRatio));
    for (const tile of tiles) {
      const [step, left, top, address] = tile;
      if (step * zoom < 0.7 && tile !== tiles[0]) break;
      const [x, y] = corner([left, top]), side = step * tilePx * zoom;
      if (x > this.canvas.width || y > this.canvas.height || x + side < 0 || y + side < 0) continue;
      if (!this.pictures.has(tile)) {
        this.pictures.set(tile, Object.assign(new Image(), { onload: () => this.redraw(), src: address }));
      }
      const picture = this.pictures.get(tile);
      if (!picture.naturalWidth) continue;
      const [right, bottom] = corner([left + step * picture.naturalWidth, top + step * picture.naturalHeight]);
      this.context.drawImage(picture, x, y, right - x, bottom - y);
    }
  }

  setStyle({ colour, width = 1, dashes = [] }) {
    Object.assign(this.context, { strokeStyle: colour, fillStyle: colour, lineWidth: width });
    this.context.setLineDash(dashes);
  }

  // Start a path of lines through points. On a grid, a rim round a pole is broken at the cut.
  trace(lines) {
    const longest = this.chart.isGrid ? 5 * this.chart.radiusPx : Infinity;
    this.context.beginPath();
    for (const line of lines) {
      line.forEach((point, k) => {
        const isJoined = k && (Math.abs(point[0] - line[k - 1][0]) < longest || point[1] === line[k - 1][1]);
        this.context[isJoined ? "lineTo" : "moveTo"](...this.toSpot(point));
      });
    }
  }

  drawShape(shape, style, fill) {
    const [left, top, right, bottom] = shape.box;
    const [[x0, y0], [x1, y1]] = [this.toSpot([left, top]), this.toSpot([right, bottom])];
    if (x1 < 0 || y1 < 0 || x0 > this.width || y0 > this.height) return;
    this.setStyle(style);
    this.trace(shape.rings);
    if (fill) {
      this.context.fillStyle = fill;
      this.context.fill("evenodd");
    }
    this.context.stroke();
  }

  // Draw something everywhere but on a shape, if there is one.
  drawOutside(shape, draw) {
    this.context.save();
    this.trace(shape?.rings ?? []);
    this.context.rect(0, 0, this.width, this.height);
    this.context.clip("evenodd");
    draw();
    this.context.restore();
  }

  // Craters under the style's `leastPx` in radius are left out, as they would only hide the ground.
  drawRims(craters, style) {
    const context = this.context, zoom = this.view.zoom, [left, top] = this.toSpot([0, 0]);
    this.setStyle(style);
    for (const crater of craters) {
      const x = left + this.zoomAcross * crater.point[0], y = top + zoom * crater.point[1];
      const across = this.zoomAcross * crater.across, down = zoom * crater.down;
      if (down < style.leastPx) continue;
      if (x < -2 * across || y < -2 * down || x > this.width + 2 * across || y > this.height + 2 * down) continue;
      if (down < 1.5) {  // a dot is many times cheaper than a ring, and looks the same
        context.fillRect(x - down / 2, y - down / 2, Math.max(down, 0.5), Math.max(down, 0.5));
        continue;
      }
      if (down < LEAST_TRACED_PX) {
        context.beginPath();
        context.ellipse(x, y, across, down, 0, 0, 2 * Math.PI);
      } else {
        this.trace([this.chart.rim(crater, down < 60 ? 32 : 128)]);
      }
      if (style.isCrossed) {
        const arm = Math.min(0.7 * down, 14);
        for (const side of [-arm, arm]) {
          context.moveTo(x - arm, y - side);
          context.lineTo(x + arm, y + side);
        }
      }
      context.stroke();
    }
  }

  write(text, [x, y], colour = "#fff", font = "12px system-ui, sans-serif") {
    this.setStyle({ colour: "#000b", width: 3 });
    Object.assign(this.context, { font, fillStyle: colour, textAlign: "center", textBaseline: "middle" });
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  // A white line between spots, which shows on any ground.
  drawMark(spots) {
    this.context.beginPath();
    for (const spot of spots) this.context.lineTo(...spot);
    for (const style of [{ colour: "#000b", width: 4.5 }, { colour: "#fff", width: 2 }]) {
      this.setStyle(style);
      this.context.stroke();
    }
  }
}
