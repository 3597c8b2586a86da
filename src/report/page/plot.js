// The plot: one plane of the report's data on a canvas, which the reader can move and zoom.

const MARGIN = { left: 72, right: 8, top: 8, bottom: 44 };
// How far the reader may zoom in and out from the first frame. The data have no more detail or extent.
const ZOOM_LIMITS = [1e-4, 20];

function ticks([low, high], count) {
  const least = (high - low) / count, power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
  const values = Array.from({ length: count + 1 }, (_, k) => (Math.ceil(low / step) + k) * step);
  return values.filter((value) => value <= high).map((value) => Number(value.toPrecision(12)));
}

function shown(value) {
  if (value === null) return "out of range";
  const size = Math.abs(value);
  return size === 0 || (size >= 1e-4 && size < 1e7) ? String(value) : value.toExponential();
}

// Adds a polygon to a path, always with the same orientation so that overlaps do not cancel.
// A flat one is made thick enough to see.
function addPolygon(path, corners) {
  const edges = corners.map((from, k) => [from, corners[(k + 1) % corners.length]]);
  const area = edges.reduce((sum, [a, b]) => sum + a[0] * b[1] - a[1] * b[0], 0) / 2;
  const perimeter = edges.reduce((sum, [a, b]) => sum + Math.hypot(a[0] - b[0], a[1] - b[1]), 0);
  if (2 * Math.abs(area) <= 1.5 * perimeter) {
    const upright = (p, side) => corners.reduce((best, corner) => (side * (corner[p] - best[p]) > 0 ? corner : best));
    const long = upright(0, 1)[0] - upright(0, -1)[0] > upright(1, 1)[1] - upright(1, -1)[1] ? 0 : 1;
    const [a, b] = [upright(long, -1), upright(long, 1)], length = Math.hypot(b[0] - a[0], b[1] - a[1]);
    const [u, v] = length > 1e-9 ? [0, 1].map((i) => (1.5 * (b[i] - a[i])) / length) : [1.5, 0];
    corners = [[a[0] - u + v, a[1] - v - u], [b[0] + u + v, b[1] + v - u], [b[0] + u - v, b[1] + v + u], [a[0] - u - v, a[1] - v + u]];
  } else if (area < 0) {
    corners.reverse();
  }
  corners.forEach(([x, y], k) => (k ? path.lineTo(x, y) : path.moveTo(x, y)));
  path.lineTo(...corners[0]);
}

class Plot {
  constructor(canvas, data) {
    Object.assign(this, { canvas, data, hidden: new Set(), marked: null });
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(Math.max(-40, Math.min(40, event.deltaY)) / 150), this.valueAt(event.offsetX, event.offsetY));
    }, { passive: false });
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.held = this.valueAt(event.offsetX, event.offsetY);
    });
    canvas.addEventListener("lostpointercapture", () => (this.held = null));
    canvas.addEventListener("pointermove", (event) => {
      if (!this.held) return;
      const now = this.valueAt(event.offsetX, event.offsetY);
      this.frame = this.frame.map((range, i) => range.map((end) => end + this.held[i] - now[i]));
      this.drawSoon();
    });
    new ResizeObserver(() => this.drawSoon()).observe(canvas);
  }

  // The data have each plane once, so it may have to be mirrored.
  show(x, y) {
    this.axes = [x, y];
    this.view = this.data.views.find(({ axes }) => String(axes) === String([x, y]) || String(axes) === String([y, x]));
    this.isMirrored = this.view.axes[0] !== x;
    this.home = this.isMirrored ? [...this.view.frame].reverse() : this.view.frame;
    this.reset();
  }

  reset() {
    this.frame = this.home;
    this.draw();
  }

  zoom(factor, centre = this.frame.map(([low, high]) => (low + high) / 2)) {
    const share = (factor * (this.frame[0][1] - this.frame[0][0])) / (this.home[0][1] - this.home[0][0]);
    if (share < ZOOM_LIMITS[0] || share > ZOOM_LIMITS[1]) return;
    this.frame = this.frame.map((range, i) => range.map((end) => centre[i] + factor * (end - centre[i])));
    this.drawSoon();
  }

  // For each axis, the pixels of its low and its high end.
  area() {
    return [[MARGIN.left, this.canvas.clientWidth - MARGIN.right], [this.canvas.clientHeight - MARGIN.bottom, MARGIN.top]];
  }

  valueAt(...pixel) {
    return this.area().map(([from, to], i) => {
      const [low, high] = this.frame[i];
      return low + ((pixel[i] - from) / (to - from)) * (high - low);
    });
  }

  drawSoon() {
    this.pending ??= requestAnimationFrame(() => {
      this.pending = null;
      this.draw();
    });
  }

  draw() {
    const { canvas } = this, area = this.area(), context = canvas.getContext("2d");
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((side) => side * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    const [across, up] = area.map(([from, to], i) => {
      const [low, high] = this.frame[i];
      return (value) => from + ((value - low) / (high - low)) * (to - from);
    });
    this.drawAxes(context, area, across, up);
    const border = new Path2D();
    border.rect(area[0][0], area[1][1], area[0][1] - area[0][0], area[1][0] - area[1][1]);
    Object.assign(context, { strokeStyle: "#555", lineJoin: "round" }).stroke(border);
    context.clip(border);
    this.drawSets(context, across, up);
    this.drawRuns(context, across, up);
  }

  drawAxes(context, [[left, right], [bottom, top]], across, up) {
    Object.assign(context, { font: "12px system-ui, sans-serif", fillStyle: "#555", strokeStyle: "#e6e6e6", textAlign: "center" });
    for (const value of ticks(this.frame[0], Math.max(3, Math.round((right - left) / 70)))) {
      context.moveTo(across(value), top);
      context.lineTo(across(value), bottom);
      context.fillText(shown(value), across(value), bottom + 16);
    }
    context.textAlign = "right";
    for (const value of ticks(this.frame[1], 9)) {
      context.moveTo(left, up(value));
      context.lineTo(right, up(value));
      context.fillText(shown(value), left - 6, up(value) + 4, left - 24);
    }
    context.stroke();
    Object.assign(context, { font: "14px system-ui, sans-serif", fillStyle: "#111", textAlign: "center" });
    context.fillText(this.data.axes[this.axes[0]], (left + right) / 2, bottom + 38);
    context.rotate(-Math.PI / 2);
    context.fillText(this.data.axes[this.axes[1]], -(top + bottom) / 2, 14);
    context.rotate(Math.PI / 2);
  }

  drawSets(context, across, up) {
    const { view, canvas } = this, place = ([a, b]) => (this.isMirrored ? [across(b), up(a)] : [across(a), up(b)]);
    const union = (key, polygons) => {
      const path = new Path2D();
      if (!this.hidden.has(key)) polygons.forEach((corners) => corners.length && addPolygon(path, corners.map(place)));
      return path;
    };
    context.globalAlpha = view.opacity;
    for (const { mode, polygons } of view.regions) {
      context.fillStyle = this.data.colours[mode % this.data.colours.length];
      context.fill(union(mode, polygons));
    }
    const bad = union("bad", view.bad), stripes = new Path2D();
    for (let offset = 0; offset < canvas.clientWidth + canvas.clientHeight; offset += 9) {
      stripes.moveTo(offset, 0);
      stripes.lineTo(0, offset);
    }
    Object.assign(context, { globalAlpha: 1, strokeStyle: "#d55e00" }).save();
    context.clip(bad);
    context.stroke(stripes);
    context.restore();
    Object.assign(context, { lineWidth: 1.5 }).stroke(union("bad", view.border));
    Object.assign(context, { strokeStyle: "#111" }).stroke(union("initial", view.initial));
  }

  drawRuns(context, across, up) {
    const at = (run, k) => [across(run.values[this.axes[0]][k]), up(run.values[this.axes[1]][k])];
    const trace = (run, strokeStyle, lineWidth) => {
      const path = new Path2D();
      for (const { first, last } of run.stays) {
        path.moveTo(...at(run, first));
        for (let k = first + 1; k <= last; k++) path.lineTo(...at(run, k));
      }
      Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
    };
    if (!this.hidden.has("runs")) this.data.runs.forEach((run) => trace(run, "#555", 1));
    if (this.marked && !this.hidden.has("counterexample")) {
      const marker = new Path2D();
      trace(this.marked.run, "#111", 3);
      marker.arc(...at(this.marked.run, this.marked.index), 6, 0, 2 * Math.PI);
      Object.assign(context, { fillStyle: "#fff" }).fill(marker);
      context.stroke(marker);
    }
  }
}
