// Measured against predicted on the fit's held-out data, with a plot for each output.

import { html } from "../../dom.js";
import { plural, rounded } from "../../format.js";
import { poorFit, qualityCaption, writtenErrors, writtenFit } from "../../parts/quality.js";
import { card, figures } from "../../parts/table.js";
import { closest, keyed, line, specks } from "../../plot/marks.js";
import { Plot } from "../../plot/plot.js";
import { endToEnd } from "../../plot/runs.js";
import { extentOf, padded } from "../../plot/scale.js";
import { Timeline } from "../../plot/timeline.js";
import { clockOf, commonUnit, labelOf, quantity, titled } from "../../units.js";
import { snapshotCard } from "../field.js";
import { isOneQuantity } from "../grid.js";

/** @import { HeldOutRun, Holdout, Model, Quality, Rows } from "../../api/schema.js" */
/** @import { Point } from "../../plot/marks.js" */

/** The most inputs that are plotted under the outputs. */
const mostInputs = 6;

const fitMeaning = "A fit of 100% is exact, and 0% is no better than the mean.";

/** @param {Holdout} holdout */
const hasLinear = ({ runs }) => runs[0].linear !== undefined;

/** @param {Quality} quality */
const linearErrors = ({ linear_rmse, linear_fit }) => ({ rmse: linear_rmse, fit: linear_fit });

/**
 * @param {Holdout} holdout
 * @param {Holdout["outputs"][number]} output
 */
function captionOf(holdout, output) {
  const { name, unit = "" } = output;
  const rival = hasLinear(holdout) && `linear model: ${writtenErrors(linearErrors(output), unit)}`;
  return qualityCaption(titled(name, unit), output, unit, rival);
}

/**
 * @param {Model} model
 * @param {Holdout} holdout
 */
function runPlots(model, holdout) {
  const { runs, outputs } = holdout;
  const { steps, restarts, joined } = endToEnd(runs);
  const predicted = outputs.map((output, i) => ({
    name: titled(output.name, output.unit ?? ""),
    caption: captionOf(holdout, output),
    series: [
      { key: "measured", values: joined((run) => run.measured, i), strong: true },
      ...(hasLinear(holdout) ? [{ key: "linear", label: "linear model", values: joined((run) => run.linear, i) }] : []),
      { key: "predicted", values: joined((run) => run.predicted, i) },
    ],
  }));
  const inputs = model.inputs.slice(0, mostInputs).map((name, i) => ({
    name: labelOf(model, name),
    series: [{ key: "input", values: joined((run) => run.u, i), held: true }],
  }));
  const timeline = new Timeline().show({ steps, restarts, clock: clockOf(model), signals: [...predicted, ...inputs] });
  timeline.note([
    "The held-out runs lie end to end. Each starts from a measured sample and then runs free, by a fit that had not seen it.",
    runs.length < holdout.windows && `The plots hold the last ${runs.length}; the errors cover all.`,
    fitMeaning,
  ].filter(Boolean).join(" "));
  return timeline.element;
}

/**
 * Plots single steps by their changes, since the values themselves would hardly differ.
 * @param {Holdout} holdout
 * @param {number} i the place of an output
 */
function stepPlot(holdout, i) {
  const { runs, outputs } = holdout;
  const { name, unit = "" } = outputs[i];
  /** @type {(rowsOf: (run: HeldOutRun) => Rows | undefined) => number[]} */
  const changes = (rowsOf) => runs.map((run) => (rowsOf(run)?.[1]?.[i] ?? NaN) - run.measured[0][i]);
  const measured = changes((run) => run.measured);
  const series = [
    ...(hasLinear(holdout) ? [{ key: "reference", label: "linear model", values: changes((run) => run.linear) }] : []),
    { key: "predicted", label: "predicted", values: changes((run) => run.predicted) },
  ];
  const extent = padded(extentOf(measured));
  return new Plot("steps").show({
    description: `The predicted change of ${name} in a step, against the measured one`,
    caption: captionOf(holdout, outputs[i]),
    x: { label: titled("measured change in a step", unit), extent },
    y: { label: titled(name, unit), extent },
    draw(x, y) {
      /** @type {(values: number[]) => Point[]} */
      const pointsOf = (values) => values.map((value, k) => [x.at(measured[k]), y.at(value)]);
      const own = pointsOf(series[series.length - 1].values);
      return {
        marks: [
          line("target", [extent.map((end) => [x.at(end), y.at(end)])], { x, y }),
          ...series.map(({ key, values }) => specks(key, pointsOf(values).filter(([, height]) => !Number.isNaN(height)))),
        ],
        count: runs.length,
        nearest: (pointer) => closest(own, pointer),
        readout: (k) => ({
          title: `measured ${rounded(measured[k], 6)}`,
          x: own[k][0],
          dots: Number.isNaN(own[k][1]) ? [] : [{ key: "start", point: own[k] }],
          rows: series.map(({ key, label, values }) => ({ key, label, value: rounded(values[k], 6) })),
        }),
      };
    },
  }).element;
}

/** @param {Holdout} holdout */
function stepPlots(holdout) {
  return html("section", { class: "card stack" },
    html("div", { class: "legend" }, keyed("predicted"), hasLinear(holdout) && keyed("reference", "linear model"), keyed("target", "exact")),
    html("div", { class: "tiled" }, ...holdout.outputs.map((_, i) => stepPlot(holdout, i))),
    html("p", { class: "hint" }, `The predicted change in one step against the measured one, by fits that had not seen those steps. ${fitMeaning}`));
}

/**
 * Leads with the worst output, which a mean would hide; or for a field, with all of it.
 * @param {Model} model
 * @param {Holdout} holdout
 */
function headline(model, holdout) {
  const { outputs, windows, horizon } = holdout;
  const field = isOneQuantity(model) ? holdout.field : undefined;
  const [worst] = outputs.toSorted((a, b) => (a.fit ?? Infinity) - (b.fit ?? Infinity));
  const quality = field ?? worst;
  const unit = field ? commonUnit(model, model.state) : worst.unit ?? "";
  /** @type {(errors: {rmse: number | null, fit: number | null}) => string} */
  const brief = ({ rmse, fit }) => {
    if (rmse === null) return "diverged";
    return fit === null ? `RMSE ${quantity(rmse, unit)}` : writtenFit(fit);
  };
  const isWorst = !field && outputs.length > 1 && quality.rmse !== null;
  const { dt, timeUnit } = clockOf(model);
  const length = dt && timeUnit ? quantity(horizon * dt, timeUnit) : plural(horizon, "step");
  return figures([
    [isWorst ? `Worst fit: ${worst.name}` : "Held-out fit", brief(quality)],
    field !== undefined && field.rmse !== null && ["RMSE", quantity(field.rmse, unit)],
    hasLinear(holdout) && ["Linear model", brief(linearErrors(quality))],
    // Where this scores well too, the fit says less than it seems to.
    (quality.persistence_fit ?? 0) > poorFit && ["Holding the start", writtenFit(quality.persistence_fit ?? 0)],
    horizon > 1 ? [plural(windows, "free run"), `up to ${length}`] : ["Single steps", windows.toLocaleString("en")],
  ]);
}

/**
 * @param {Model} model
 * @param {Holdout} holdout
 */
export function heldOutPlots(model, holdout) {
  const { runs, field, horizon } = holdout;
  if (runs.length === 0) {
    return [card("No held-out runs", "This model keeps none. To see it against measurements, drop a log in Test.")];
  }
  return [
    headline(model, holdout),
    field && snapshotCard(model, field, `At the end of the last held-out run, after ${plural(runs[runs.length - 1].predicted.length - 1, "step")}. `
      + "Below are the states that move most, and the two that fit worst."),
    horizon > 1 ? runPlots(model, holdout) : stepPlots(holdout),
  ];
}
