// Plots what is left in the one-step errors: their correlation with themselves, and with the inputs.

import { fill, html, svg } from "../dom.js";
import { rounded } from "../format.js";
import { choice, field } from "../parts/controls.js";
import { card } from "../parts/table.js";
import { closest, dot } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";

/** @import { Correlation, Residuals } from "../api/schema.js" */
/** @import { Point } from "../plot/marks.js" */

/** The most plots that are shown without a choice of the output. */
const mostShown = 6;

/** @param {Correlation} correlation */
function correlationPlot({ state, input, values, band }) {
  const first = input === undefined ? 1 : 0; // an error agrees with itself at lag 0
  const title = `Error of ${state} with ${input ?? "itself"}`;
  const reach = 1.2 * Math.max(2 * band, ...values.map(Math.abs));
  return new Plot("correlation").show({
    description: `${title}: the correlation by lag`,
    x: { label: "lag [steps]", extent: [first - 0.5, first + values.length - 0.5], whole: true },
    y: { label: title, extent: [-reach, reach] },
    margin: 46,
    draw(x, y) {
      /** @type {Point[]} */
      const points = values.map((value, i) => [x.at(first + i), y.at(value)]);
      /** @param {number} i */
      const keyOf = (i) => (Math.abs(values[i]) > band ? "limit" : "state");
      return {
        marks: [
          svg("rect", { class: "chance", x: 0, y: y.at(band), width: x.at(first + values.length), height: y.at(-band) - y.at(band) }),
          ...points.map(([pixel, top], i) => svg("line", { class: "spike", "data-key": keyOf(i), x1: pixel, x2: pixel, y1: top, y2: y.at(0) })),
          ...points.map((point, i) => dot(keyOf(i), point, 3)),
        ],
        count: points.length,
        nearest: ([pointer]) => closest(points.map(([pixel]) => [pixel, 0]), [pointer, 0]),
        readout: (i) => ({
          title: `lag ${first + i}`,
          x: points[i][0],
          dots: [],
          rows: [{ label: "correlation", value: rounded(values[i], 3) }, { label: "by chance", value: `± ${rounded(band, 2)}` }],
        }),
      };
    },
  }).element;
}

/** @param {Residuals} residuals */
export function residualCard({ autocorrelation, input_correlation, advice }) {
  const groups = autocorrelation.map((own) => [own, ...input_correlation.filter(({ state }) => state === own.state)]);
  const isLong = groups.length > 1 && groups.flat().length > mostShown;
  /** @param {Correlation[]} group */
  const excess = (group) => Math.max(...group.flatMap(({ values, band }) => values.map((value) => Math.abs(value) / band)));
  const excesses = groups.map(excess);
  const worst = excesses.indexOf(Math.max(...excesses));
  const output = choice({}, autocorrelation.map(({ state }, i) => [String(i), i === worst ? `${state} (the worst)` : state]), String(worst));
  const plots = html("div", { class: "tiled narrow-tiles" });
  const draw = () => fill(plots, ...(isLong ? groups[Number(output.value)] : groups.flat()).map(correlationPlot));
  output.onchange = draw;
  draw();
  return card("Residuals", "The one-step errors of a sound model are white noise that the inputs do not explain. 99% of its correlations stay within the grey band.",
    html("p", { class: "advice" }, advice),
    isLong && html("div", { class: "fields" }, field("Output", output)),
    plots);
}
