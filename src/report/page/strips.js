// @ts-check
// The strips: what a counterexample violates, its outputs and its inputs, one below the other against time.

const STRIP = { height: 76, gap: 10, axis: 32, right: 224 };

/**
 * @typedef {[number, number]} Pair
 * @typedef {object} Strip
 * @property {string} name
 * @property {string} kind
 * @property {string} across The name of the horizontal axis.
 * @property {[Pair, Pair]} frame The ranges of the two axes.
 * @property {number | null} limit
 * @property {[number[], number[]]} values The places of the samples, and the values there.
 */

class Strips {
  /** @type {Strip[]} */
  strips = [];
  index = 0;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {(index: number) => void} choose Called with the index of the sample that the reader points at.
   */
  constructor(canvas, choose) {
    this.canvas = canvas;
    /** @param {PointerEvent} event */
    const point = ({ buttons, offsetX }) => {
      if (!buttons || !this.strips.length) return;
      const { values: [places], frame } = this.strips[0], across = this.scale(frame[0], this.sides());
      /** @param {number} k */
      const miss = (k) => Math.abs(across(places[k]) - offsetX);
      choose(places.reduce((best, _, k) => (miss(k) <= miss(best) ? k : best), 0));
    };
    canvas.addEventListener("pointerdown", point);
    canvas.addEventListener("pointermove", point);
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  /**
   * @param {Strip[]} strips
   * @param {number} index
   */
  show(strips, index) {
    Object.assign(this, { strips, index });
    this.canvas.style.height = `${strips.length && strips.length * (STRIP.height + STRIP.gap) + STRIP.axis}px`;
    this.draw();
  }

  /** @returns {Pair} The pixels of the left and the right end of each strip. */
  sides() {
    return [MARGIN.left, this.canvas.clientWidth - Math.min(STRIP.right + MARGIN.right, this.canvas.clientWidth / 4)];
  }

  /**
   * @param {Pair} values
   * @param {Pair} pixels
   * @returns {(value: number) => number}
   */
  scale([low, high], [from, to]) {
    return (value) => from + ((value - low) / (high - low)) * (to - from);
  }

  draw() {
    const { canvas } = this, context = canvas.getContext("2d");
    if (!context) return;
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((side) => side * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    this.strips.forEach((strip, k) => this.drawStrip(context, strip, STRIP.gap / 2 + k * (STRIP.height + STRIP.gap), k + 1 === this.strips.length));
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Strip} strip
   * @param {number} top
   * @param {boolean} isLast
   */
  drawStrip(context, { name, kind, across: axis, frame, limit, values: [places, values] }, top, isLast) {
    const [left, right] = this.sides(), bottom = top + STRIP.height;
    const across = this.scale(frame[0], [left, right]), up = this.scale(frame[1], [bottom, top]);
    /** @type {(colour: string, width: number, points: Pair[]) => void} */
    const line = (strokeStyle, lineWidth, points) => {
      const path = new Path2D();
      points.forEach(([x, y]) => path.lineTo(x, y));
      Object.assign(context, { strokeStyle, lineWidth, lineJoin: "round" }).stroke(path);
    };
    /** @type {(words: string, x: number, y: number, align: CanvasTextAlign, size?: number, colour?: string) => void} */
    const text = (words, x, y, textAlign, size = 12, fillStyle = "#555") =>
      Object.assign(context, { font: `${size}px system-ui, sans-serif`, textAlign, fillStyle }).fillText(words, x, y, textAlign === "left" ? this.canvas.clientWidth - x : undefined);
    for (const value of ticks(frame[0], Math.max(3, Math.round((right - left) / 70)))) {
      line("#e6e6e6", 1, [[across(value), top], [across(value), bottom]]);
      if (isLast) text(shown(value), across(value), bottom + 16, "center");
    }
    for (const value of ticks(frame[1], 4)) {
      line("#e6e6e6", 1, [[left, up(value)], [right, up(value)]]);
      text(shown(value), left - 6, up(value) + 4, "right");
    }
    if (isLast) text(axis, (left + right) / 2, bottom + 33, "center", 14, "#111");
    text(`${name} = ${shown(values[this.index])}`, right + 16, top + 34, "left", 14, "#111");
    text(kind, right + 16, top + 52, "left");
    if (limit !== null) line("#d55e00", 1.5, [[left, up(limit)], [right, up(limit)]]);
    line(kind === "input" ? "#0072b2" : "#111", 2, places.map((place, k) => [across(place), up(values[k])]));
    line("#555", 1, [[across(places[this.index]), top], [across(places[this.index]), bottom]]);
    context.strokeRect(left, top, right - left, STRIP.height);
  }
}
