// What a fit read, what it tried and what it chose.

import { html } from "../../dom.js";
import { abridged, moment, percent, plural, rounded } from "../../format.js";
import { tallyText } from "../../parts/notices.js";
import { describeFormat } from "../../parts/reading.js";
import { card, table } from "../../parts/table.js";
import { keyed } from "../../plot/marks.js";
import { extentOf } from "../../plot/scale.js";
import { clockOf, commonUnit, quantity, unitOf } from "../../units.js";

/** @import { Box, Model } from "../../api/schema.js" */

/**
 * Lists the facts that have a value.
 * @param {Record<string, string | string[] | false | undefined>} facts
 */
function factList(facts) {
  return html("dl", {}, ...Object.entries(facts).flatMap(([term, value]) =>
    (value && value.length ? [html("dt", {}, term), ...[value].flat().map((text) => html("dd", {}, text))] : [])));
}

/** @param {Model} model */
function modelCard(model) {
  const { fit, inputs } = model;
  return card("Model", false, html("p", { class: "hint note" }, model.validation.note), factList({
    Id: model.id,
    Created: moment(model.created),
    Reprojector: model.reprojector,
    Reduction: model.pod && `${plural(model.rank ?? 0, "POD coordinate")}, with ${percent(model.pod.variance_kept, 6)} of the variance`,
    Delays: String(model.delays),
    "Dead time": model.dead_time?.map((samples, i) => `${inputs[i]}: ${plural(samples, "sample")}`),
    Integrators: model.integrators?.join(", "),
    Refined: model.refined && "on free runs",
    Control: inputs.length > 0 && `${model.control}, ${model.feedthrough ? "with" : "without"} feedthrough`,
    Ridge: rounded(model.ridge),
    Regression: `rank ${fit.rank} of ${plural(fit.regressors, "regressor")}`,
    Condition: rounded(fit.condition, 3),
  }));
}

/**
 * @param {Model} model
 * @param {string[]} names
 * @param {Box} box
 */
function ranges(model, names, { lower, upper }) {
  /** @type {(name: string, low: number, high: number, unit: string) => string} */
  const line = (name, low, high, unit) => `${name}, from ${rounded(low)} to ${quantity(high, unit, 4)}`;
  if (names.length > 12) return line(abridged(names), extentOf(lower)[0], extentOf(upper)[1], commonUnit(model, names));
  return names.map((name, i) => line(name, lower[i], upper[i], unitOf(model, name)));
}

/** @param {Model} model */
function dataCard(model) {
  const { data, state, inputs, range, input_range, pairs, dt } = model;
  const { timeUnit } = clockOf(model);
  const { columns = {}, files = [], repairs = {} } = data;
  return card("Data", false, factList({
    Used: `${plural(pairs, "pair")} from ${plural(data.rows, "row")}${data.episodes ? ` in ${plural(data.episodes, "episode")}` : ""}`,
    State: ranges(model, state, range),
    Inputs: input_range && ranges(model, inputs, input_range),
    "Only measured": model.disturbances?.join(", "),
    Grid: columns.grid && `${columns.grid.rows} × ${columns.grid.columns}`,
    Successors: abridged(columns.next ?? []),
    Time: `${dt ? `steps of ${quantity(dt, timeUnit, 6)}` : "counted in steps"}${columns.time ? `, from the column ${columns.time}` : ""}`,
    Episodes: columns.episode && `from the column ${columns.episode}`,
    Resampled: repairs.resample !== undefined && `to steps of ${quantity(repairs.resample, timeUnit, 6)}`,
    Signals: repairs.signal && `named by the column ${repairs.signal}`,
    Unwrapped: repairs.angles?.map(({ name }) => name).join(", "),
    "Taken as missing": repairs.missing?.join(", "),
    Ignored: columns.ignored?.map(({ name, reason }) => `${name}: ${reason}`),
    "Rows left out": data.dropped?.map(tallyText),
    Cuts: data.cuts?.map(tallyText),
    Format: files.map(({ name, format }) => (name ? `${name}: ` : "") + describeFormat(format)),
  }));
}

/** @param {Model} model */
function candidateCard({ validation: { candidates = [], horizons = [], persistence, linear }, inputs }) {
  const explanation = `A score is the held-out RMSE in units of each state's spread, at ${horizons.length > 1 ? "horizons" : "a horizon"} of ${horizons.join(", ")}.`
    + (persistence === undefined ? "" : ` Repeating the last sample scores ${rounded(persistence, 2)}.`)
    + (linear === undefined ? "" : ` The best linear model scores ${rounded(linear, 2)}.`)
    + " A near tie goes to the simpler model.";
  const chosen = candidates.filter((candidate) => candidate.chosen);
  return candidates.length > 0 && card("Candidates", explanation,
    table("Candidates", [...chosen, ...candidates.filter((candidate) => !candidate.chosen)], [
      { title: "Reprojector", cell: (c) => html("span", {}, keyed(c.reprojector), c.chosen && html("span", { class: "badge" }, "chosen")) },
      { title: "Score", numeric: true, cell: (c) => (c.score === undefined ? "diverged" : rounded(c.score, 3)) },
      { title: "Degree", numeric: true, cell: (c) => (c.degree ? `${c.degree}${c.delayed ? ", over delays" : ""}` : "as given") },
      { title: "Delays", numeric: true, cell: (c) => String(c.delays) },
      candidates.some((c) => c.dead_time) && { title: "Dead time", numeric: true, cell: (c) => c.dead_time?.join(", ") ?? "–" },
      candidates.some((c) => c.units) && { title: "Learned units", numeric: true, cell: (c) => String(c.units ?? "–") },
      candidates.some((c) => c.refined) && { title: "Refined", numeric: true, cell: (c) => (c.refined ? "yes" : "–") },
      inputs.length > 0 && { title: "Control", numeric: true, cell: (c) => `${c.control}${c.feedthrough ? ", feedthrough" : ""}` },
      { title: "Ridge", numeric: true, cell: (c) => rounded(c.ridge) },
      { title: "Observables", numeric: true, cell: (c) => String(c.observables) },
    ], (c) => c.chosen === true));
}

/** @param {Model} model */
export function searchReport(model) {
  return html("div", { class: "stack" },
    html("div", { class: "pair" }, modelCard(model), dataCard(model)),
    candidateCard(model),
    card(plural(model.observables.length, "observable"), false,
      html("ul", { class: "observables" }, ...model.observables.map((term) => html("li", {}, html("code", {}, term))))));
}
