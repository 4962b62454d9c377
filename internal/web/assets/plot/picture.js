// Draws a matrix as a picture, with a colour for each value.

import { html } from "../dom.js";
import { rounded } from "../format.js";
import { quantity } from "../units.js";

/** @import { Drawing } from "./plot.js" */
/** @import { Extent, Scale } from "./scale.js" */

/**
 * @typedef {object} Palette
 * @property {Extent} extent
 * @property {boolean} [signed] fades out at the middle of the extent
 */

/**
 * @typedef {object} Raster
 * @property {number} columns
 * @property {number} rows counted from the bottom
 * @property {Extent} across the outer edges of the columns, in the units of the axis
 * @property {Extent} up the outer edges of the rows
 * @property {(column: number, row: number) => number} valueAt
 * @property {(column: number, row: number) => number} [shadeAt] what gives the colour, if not the value
 * @property {(column: number, row: number) => string} title
 */

// Red, green, blue and opacity. One ramp rises in lightness. The other lets the page show through, so it suits both themes.
const rising = [[40, 24, 88, 255], [44, 88, 148, 255], [28, 148, 148, 255], [116, 200, 104, 255], [250, 232, 88, 255]];
const signed = [[0, 100, 190, 255], [40, 140, 220, 140], [128, 128, 128, 0], [240, 130, 40, 140], [214, 76, 0, 255]];

const mostPixels = 1024;

/**
 * @param {number} width
 * @param {number} height
 * @param {(x: number, y: number) => number} shadeAt
 * @param {Palette} palette
 */
function painted(width, height, shadeAt, { extent: [low, high], signed: isSigned }) {
  const stops = isSigned ? signed : rising;
  const image = new ImageData(width, height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const place = (stops.length - 1) * Math.max(0, Math.min(1, (shadeAt(x, height - 1 - y) - low) / (high - low)));
      if (Number.isNaN(place)) continue;
      const stop = Math.min(Math.floor(place), stops.length - 2);
      for (let c = 0; c < 4; c++) image.data[4 * (y * width + x) + c] = stops[stop][c] + (place - stop) * (stops[stop + 1][c] - stops[stop][c]);
    }
  }
  const canvas = html("canvas", { width, height, "aria-hidden": "true" });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/** @param {Palette} palette */
export function colourBar(palette, unit = "") {
  const [low, high] = palette.extent;
  return html("span", { class: "colours hint" }, rounded(low, 3), painted(64, 1, (x) => low + (x / 63) * (high - low), palette), quantity(high, unit));
}

/**
 * Returns a palette that is even about zero.
 * @param {Extent} extent
 * @returns {Palette}
 */
export function signedPalette([low, high]) {
  const reach = Math.max(-low, high, 0) || 1;
  return { extent: [-reach, reach], signed: true };
}

/**
 * Returns the column and the row at a point.
 * @param {Raster} raster
 * @param {number} x in the units of the axis
 * @param {number} y
 */
export function cellAt({ columns, rows, across, up }, x, y) {
  /** @type {(value: number, extent: Extent, count: number) => number} */
  const index = (value, [low, high], count) => Math.max(0, Math.min(count - 1, Math.floor(((value - low) / (high - low)) * count)));
  return [index(x, across, columns), index(y, up, rows)];
}

/**
 * @param {Raster} raster
 * @param {Palette} palette
 * @returns {(x: Scale, y: Scale) => Drawing}
 */
export function picture(raster, palette) {
  const { columns, rows, across, up, valueAt, shadeAt = valueAt, title } = raster;
  const [width, height] = [Math.min(columns, mostPixels), Math.min(rows, mostPixels)];
  const canvas = painted(width, height, (x, y) => shadeAt(Math.floor((x * columns) / width), Math.floor((y * rows) / height)), palette);
  /** @type {(index: number, extent: Extent, count: number) => number} */
  const middle = (index, [low, high], count) => low + ((index + 0.5) / count) * (high - low);
  return (x, y) => ({
    picture: canvas,
    marks: [],
    count: columns * rows,
    nearest(pointer) {
      const [column, row] = cellAt(raster, x.valueAt(pointer[0]), y.valueAt(pointer[1]));
      return row * columns + column;
    },
    readout(cell) {
      const [column, row] = [cell % columns, Math.floor(cell / columns)];
      const [value, pixel] = [valueAt(column, row), x.at(middle(column, across, columns))];
      return {
        title: title(column, row),
        x: pixel,
        dots: [{ key: "start", point: [pixel, y.at(middle(row, up, rows))] }],
        rows: [{ label: "value", value: Number.isFinite(value) ? rounded(value, 6) : "none" }],
      };
    },
  });
}
