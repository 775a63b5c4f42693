// What the pointer and the keys do on the map.

import { between, clamp, follow, minus, plus, pointer } from "./dom.js";
import { LEFT, SIDE, TOP } from "./map.js";

// Within this many pixels, a dot is pressed or dropped on.
const SNAP = 13;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

/** Whole degrees from one pixel to another, drawn to the axes and diagonals. */
function bearing(from, to) {
  const degrees = (Math.atan2(from[1] - to[1], to[0] - from[0]) * 180) / Math.PI + 360;
  const round = 45 * Math.round(degrees / 45);
  return (Math.abs(degrees - round) < 2.5 ? round : Math.round(degrees)) % 360;
}

export class Gestures {
  constructor(map, link) {
    Object.assign(this, { map, link });
    map.surface.addEventListener("pointerdown", (event) => this.press(event));
    map.surface.addEventListener("dblclick", (event) => this.doubleClick(event));
    map.surface.addEventListener("keydown", (event) => this.key(event));
  }

  press(event) {
    if (event.button !== 0 || this.map.held) return;
    const start = pointer(this.map.surface, event);
    const handle = event.target.closest("[data-handle]")?.dataset.handle;
    const dot = this.dotNear(start, this.map.dots);
    if (handle === "turn" || handle === "pull") this.drag(event, this.swing(handle, start));
    else if (dot) this.drag(event, this.carry(dot, start, false), dot.row);
    else if (handle)
      this.drag(
        event,
        this.carry(
          this.map.dots.find((d) => d.group === this.map.focused),
          start,
          true,
        ),
      );
  }

  dotNear(at, dots) {
    const near = dots.filter((dot) => between(dot.at, at) < SNAP);
    return near.sort((a, b) => between(a.at, at) - between(b.at, at))[0];
  }

  /** Sends `request(pixel, event)` as the pointer moves. A click selects the row instead. */
  drag(start, request, row) {
    const send = this.link.gesture();
    let last = null;
    this.map.held ??= {};
    this.map.element.classList.add("imspe-dragging");
    const move = (event) => {
      if (!last && Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) < 3)
        return;
      last = request(pointer(this.map.surface, event), event);
      send(last);
      this.map.draw();
    };
    follow(this.map.surface, start, move, (isCancelled) => {
      if (last) send(isCancelled ? { action: "cancel" } : last, true);
      else if (row !== undefined) send({ action: "select", row }, true);
      this.map.held = this.map.drawn = null;
      this.map.element.classList.remove("imspe-dragging");
    });
  }

  /** Moving a dot. Near another it joins that one, from the side that it came from. */
  carry({ row, group, at }, start, whole) {
    const isWhole = whole || group.tight;
    const origin = isWhole ? this.map.pixel(group.center) : at;
    const targets = this.map.dots.filter((dot) =>
      isWhole ? dot.group !== group : dot.row !== row,
    );
    // Dots that overlap at the start, as in a projection, attract only after they have parted.
    let [approach, isClear] = [origin, !this.dotNear(origin, targets)];
    this.map.held = { row, whole, size: group.rows.length };
    return (now, event) => {
      const to = this.map.fractions(plus(origin, minus(now, start)));
      const near = this.dotNear(this.map.pixel(to), targets);
      isClear ||= !near;
      if (near && isClear && !whole && !event.altKey) {
        this.map.held.to = null;
        const target = near.group.tight ? this.map.pixel(near.group.center) : near.at;
        return { action: "join", row, onto: near.row, degrees: bearing(target, approach) };
      }
      approach = this.map.held.to = this.map.pixel(to);
      return { action: "move", row, to, whole };
    };
  }

  /** Dragging a handle of the group in focus. */
  swing(handle, start) {
    const [group, focus] = [this.map.focused, this.map.scene.focus];
    const center = this.map.pixel(group.center);
    if (handle === "turn") return (now) => ({ action: "turn", degrees: bearing(center, now) });
    const outward = minus(start, center).map((x) => x / between(start, center));
    const radius = Math.max(...group.dots.map((dot) => between(this.map.pixel(dot), center)));
    const shut = group.tight ? radius : 7;
    return (now) => {
      const [x, y] = minus(now, start);
      const pixels = radius + x * outward[0] + y * outward[1];
      return { action: "open", h: pixels > shut ? pixels / SIDE / focus.widthsPerH : 0 };
    };
  }

  doubleClick(event) {
    const at = pointer(this.map.surface, event);
    const target = document.elementFromPoint(event.clientX, event.clientY);
    const isOnMap = [at[0] - LEFT, (at[1] - TOP) * (SIDE / this.map.height)].every(
      (x) => x > -8 && x < SIDE + 8,
    );
    if (this.dotNear(at, this.map.dots)) this.link.send({ action: "remove" });
    else if (isOnMap && !target?.closest("[data-handle]"))
      this.link.send({ action: "add", to: this.map.fractions(at) });
  }

  key(event) {
    const dots = this.map.dots.sort((a, b) => a.row - b.row);
    const index = dots.findIndex((dot) => dot.row === this.map.scene.selected);
    const { row, group, i } = dots[index];
    if (this.map.held) return;
    if (event.key in ARROWS) {
      const step = event.shiftKey ? 0.05 : 0.005;
      const from = group.tight ? group.center : group.dots[i];
      const to = from.map((x, k) => clamp(x + step * ARROWS[event.key][k], 0, 1));
      this.link.send({ action: "move", row, to });
    } else if (event.key === "Delete" || event.key === "Backspace") {
      this.link.send({ action: "remove" });
    } else if (event.key === " ") {
      this.link.send({ action: "select", row: dots[(index + 1) % dots.length].row });
    } else return;
    event.preventDefault();
  }
}
