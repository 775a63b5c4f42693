// The variance as colour: viridis, on the scale of its square root, with contour lines.

export const COLOURS =
  "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split(" ");
const PIXELS = 440;
const CONTOURS = 12;
const STOPS = COLOURS.map((hex) => [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16)));
const SHADES = Uint8Array.from({ length: 3 * 256 }, (_, i) => {
  const place = (Math.floor(i / 3) / 255) * (STOPS.length - 1);
  const below = Math.min(Math.floor(place), STOPS.length - 2);
  const [from, to] = [STOPS[below][i % 3], STOPS[below + 1][i % 3]];
  return from + (to - from) * (place - below);
});

/** Stretches each of `count` runs of values to PIXELS by cubics, and transposes the result. */
function stretch(values, count) {
  const length = values.length / count;
  const result = new Float32Array(PIXELS * count);
  for (let pixel = 0; pixel < PIXELS; pixel++) {
    const place = ((pixel + 0.5) / PIXELS) * (length - 1);
    const first = Math.min(Math.max(Math.floor(place) - 1, 0), length - 4);
    const t = place - first;
    const a = (-(t - 1) * (t - 2) * (t - 3)) / 6;
    const b = (t * (t - 2) * (t - 3)) / 2;
    const c = (-t * (t - 1) * (t - 3)) / 2;
    const d = (t * (t - 1) * (t - 2)) / 6;
    for (let run = 0, i = first; run < count; run++, i += length) {
      result[pixel * count + run] =
        a * values[i] + b * values[i + 1] + c * values[i + 2] + d * values[i + 3];
    }
  }
  return result;
}

/** Paints a square grid, whose first index runs to the right and whose second runs up. */
export function paint(canvas, grid, scale) {
  canvas.width = canvas.height = PIXELS;
  if (!grid.length) return;
  const level = stretch(stretch(grid, Math.sqrt(grid.length)), PIXELS);
  for (let i = 0; i < level.length; i++) {
    level[i] = Math.sqrt(Math.min(Math.max(level[i] * scale, 0), 1));
  }
  const image = new ImageData(PIXELS, PIXELS);
  for (let x = 0; x < PIXELS; x++) {
    for (let y = 0; y < PIXELS; y++) {
      const i = x * PIXELS + y;
      const across = level[i] - level[x ? i - PIXELS : i + PIXELS];
      const up = level[i] - level[y ? i - 1 : i + 1];
      const contour = Math.min(Math.max(Math.round(level[i] * CONTOURS), 1), CONTOURS - 1);
      const away = Math.abs(level[i] - contour / CONTOURS);
      const light = 0.2 * Math.max(1 - away / (Math.sqrt(across * across + up * up) + 1e-9), 0);
      const [shade, at] = [3 * Math.round(255 * level[i]), 4 * ((PIXELS - 1 - y) * PIXELS + x)];
      for (let k = 0; k < 3; k++)
        image.data[at + k] = SHADES[shade + k] * (1 - light) + 255 * light;
      image.data[at + 3] = 255;
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}
