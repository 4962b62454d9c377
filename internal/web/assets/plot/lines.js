// Draws series that share their positions along x.

import { svg } from "../dom.js";
import { rounded } from "../format.js";
import { band, closest, line, specks, stairs, thinned } from "./marks.js";

/** @import { Point } from "./marks.js" */
/** @import { Drawing } from "./plot.js" */
/** @import { Scale } from "./scale.js" */

/**
 * @typedef {object} Series
 * @property {string} key
 * @property {string} [label] by default the key
 * @property {boolean} [held] keeps each value until the next
 * @property {boolean} [scattered] is drawn as dots
 * @property {number[]} values may end early, or hold NaN where there is none
 * @property {boolean} [strong] is wider, and lies under the others so as not to hide them
 * @property {{lower: number[], upper: number[]}} [interval]
 */

/**
 * @typedef {object} Abscissa
 * @property {number[]} positions rising
 * @property {(sample: number) => string} title
 * @property {Set<number>} [restarts] the samples that begin a new stroke
 */

/** More restarts than these would hatch the plot, and get no rules. */
const mostRules = 40;

/**
 * @param {Abscissa} abscissa
 * @param {Series[]} series
 * @param {[number, number]} samples the first and last to draw
 * @returns {(x: Scale, y: Scale) => Drawing}
 */
export function lines({ positions, title, restarts }, series, [first, last] = [0, positions.length - 1]) {
  const layers = [...series.filter(({ strong }) => strong), ...series.filter(({ strong }) => !strong)];
  return (x, y) => {
    const pixels = positions.slice(first, last + 1).map(x.at);

    /** @param {number[]} values */
    function strokes(values) {
      /** @type {Point[][]} */
      const result = [[]];
      pixels.forEach((pixel, i) => {
        const height = y.at(values[first + i]);
        if (Number.isNaN(height) || restarts?.has(first + i)) result.push([]);
        if (!Number.isNaN(height)) result[result.length - 1].push([pixel, height]);
      });
      return pixels.length > 5000 ? result.map(thinned) : result;
    }

    const rules = [...(restarts ?? [])].filter((sample) => sample > first && sample < last).map((sample) => pixels[sample - first]);

    /** @param {Series} series */
    function mark({ key, values, strong, held, scattered }) {
      const points = strokes(values);
      if (scattered) return specks(key, points.flat());
      return line(key, held ? points.map(stairs) : points, { x, y, strong });
    }

    return {
      marks: [
        ...(rules.length > mostRules ? [] : rules).map((pixel) => svg("line", { class: "restart", x1: pixel, x2: pixel, y1: 0, y2: 1000 })),
        ...series.flatMap(({ key, interval }) => (interval ? band(key, strokes(interval.lower).flat(), strokes(interval.upper).flat()) : [])),
        ...layers.map(mark),
      ],
      count: pixels.length,
      nearest: ([pointer]) => closest(pixels.map((pixel) => [pixel, 0]), [pointer, 0]),
      readout(i) {
        const sample = first + i;
        const present = series.filter(({ values }) => Number.isFinite(values[sample]));
        return {
          title: title(sample),
          x: pixels[i],
          dots: present.map(({ key, values }) => ({ key, point: [pixels[i], y.at(values[sample])] })),
          rows: present.flatMap(({ key, label = key, values, interval }) => [
            { key, label, value: rounded(values[sample], 6) },
            ...(interval && sample < interval.lower.length
              ? [{ label: "its interval", value: `${rounded(interval.lower[sample])} to ${rounded(interval.upper[sample])}` }]
              : []),
          ]),
        };
      },
    };
  };
}
