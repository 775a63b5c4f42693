// A curve of the IMSPE, with a marker for the present design that can be dragged along it.

import { clamp, figure, follow, label, line, pointer, redraw, svg, ticks } from "./dom.js";

const PLOT = { left: 68, right: 386, top: 10, bottom: 108, width: 400, height: 128 };
// A curve that varies less than this, relative to its height, is drawn level.
const LEVEL = 1e-6;

/** The baseline of words about a level line: above it, unless that leaves the chart. */
const beside = (row, gap = 0) => (row < 40 ? row + 13 + gap : row - 5 - gap);

/** The curve's height at x. */
function heightAt({ x: xs, y: ys }, x) {
  const next = xs.findIndex((place) => place >= x);
  if (next < 1) return ys.at(next);
  return ys[next] + ((ys[next - 1] - ys[next]) * (xs[next] - x)) / (xs[next] - xs[next - 1]);
}

/** Where the design is not on the curve of its limit: that limit, tied to the design's marker. */
function tie([x, y], [, onCurve]) {
  if (Math.abs(y - onCurve) < 3) return [];
  const side = x > PLOT.right - 60 ? -1 : 1;
  return [
    line([x, y], [x, onCurve], "imspe-arm"),
    svg("circle", { cx: x, cy: onCurve, r: 3.5, class: "imspe-dot imspe-closed imspe-limit" }),
    label("now", x + 9 * side, y + (y > onCurve ? 7 : 0), side > 0 ? "start" : "end"),
  ];
}

export class Chart {
  /** `request` makes the request that moves the design to a place on the horizontal axis. */
  constructor(link, name, request) {
    this.element = svg("svg", {
      class: "imspe-chart",
      "data-chart": name,
      viewBox: `0 0 ${PLOT.width} ${PLOT.height}`,
      tabindex: -1,
      onpointerdown: (start) => {
        if (start.button !== 0 || !this.end) return;
        const [send, end] = [link.gesture(), this.end];
        let last;
        const move = (event) => {
          const share = (pointer(this.element, event)[0] - PLOT.left) / (PLOT.right - PLOT.left);
          send((last = request(end * clamp(share, 0, 1))));
        };
        move(start);
        follow(this.element, start, move, (no) => send(no ? { action: "cancel" } : last, true));
      },
    });
  }

  say(text) {
    this.end = null;
    this.element.classList.remove("imspe-stale");
    redraw(this.element, label(text, PLOT.width / 2, PLOT.height / 2));
  }

  /** `now` is the design's [x, IMSPE, is closed], with x null if it has no place on this axis. */
  update(curve, end, marks, unit, now) {
    if (curve.error) return this.say(curve.error.split(". ")[0]);
    if (curve.pending) {
      // The last curve stays as a ghost, without its marker.
      if (!this.end) this.say("Computing…");
      return this.element.classList.add("imspe-stale");
    }
    this.end = end;
    this.element.classList.remove("imspe-stale");
    const [least, peak] = [Math.min(...curve.y, now[1]), Math.max(...curve.y, now[1])];
    // The merged design's value is left off the scale where it would flatten the curve.
    const fits = peak - least <= LEVEL * peak || curve.merged - least < 5 * (peak - least);
    const most = fits ? Math.max(peak, curve.merged ?? 0) : peak;
    const isLevel = most - least <= LEVEL * most;
    const margin = isLevel ? 0.1 * most || 1 : 0.1 * (most - least);
    const [low, high] = [Math.max(least - margin, 0), most + margin];
    const at = (x, y) => [
      PLOT.left + ((PLOT.right - PLOT.left) * x) / end,
      PLOT.bottom - ((PLOT.bottom - PLOT.top) * (y - low)) / (high - low),
    ];
    const level = (y, text, name) => {
      const [x, row] = at(end, y);
      const words = label(text, x - 4, beside(row), "end", { class: `${name}-text` });
      return [line(at(0, y), at(end, y), name), words];
    };
    const [cx, cy] = at(now[0], now[1]);
    const isAngle = this.element.dataset.chart === "angle";
    const isConstant = Math.max(...curve.y) - Math.min(...curve.y) <= 1e-12 * peak;
    redraw(
      this.element,
      ticks(low, high, 5).map((y) => [
        line(at(0, y), at(end, y), "imspe-grid"),
        label(figure(y), PLOT.left - 7, at(0, y)[1] + 4, "end"),
      ]),
      marks.map((x) => [
        line(at(x, low), [at(x, low)[0], PLOT.bottom + 4], "imspe-tick"),
        label(figure(x) + unit, at(x, low)[0], PLOT.bottom + 16),
      ]),
      line(at(0, low), at(end, low), "imspe-tick"),
      svg("path", {
        d: `M${curve.x.map((x, i) => at(x, curve.y[i])).join("L")}`,
        class: "imspe-curve",
      }),
      isAngle &&
        isConstant &&
        label("the same at every angle", PLOT.left + 10, beside(at(0, curve.y[0])[1], 3), "start"),
      curve.merged > 0 &&
        (fits
          ? level(curve.merged, "merged into one point", "imspe-level")
          : label(
              `merged into one point: ↑ ${figure(curve.merged, 4)}`,
              PLOT.right,
              PLOT.top + 2,
              "end",
              { class: "imspe-level-text" },
            )),
      svg(
        "g",
        { class: "imspe-now" },
        isAngle && now[0] !== null && tie([cx, cy], at(now[0], heightAt(curve, now[0]))),
        now[0] === null
          ? level(now[1], "now, across this plane", "imspe-present")
          : svg("circle", { cx, cy, r: 5, class: now[2] ? "imspe-dot imspe-closed" : "imspe-dot" }),
      ),
    );
  }
}
