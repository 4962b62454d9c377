// The test tab: sends measurements for the model to predict.

import { modelPath } from "../api/call.js";
import { html } from "../dom.js";
import { abridged } from "../format.js";
import { button, field, numberInput } from "../parts/controls.js";
import { compareToggle } from "../reprojectors.js";
import { evaluationReport } from "./evaluation.js";
import { fieldBudget } from "./field.js";
import { measurementsView } from "./measurements.js";
import { originIn, overlap, rowRange } from "./origin.js";

/** @import { Evaluation, Model } from "../api/schema.js" */
/** @import { Purpose } from "./measurements.js" */
/** @import { Origin } from "./origin.js" */

const mostTraced = 50_000;

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {AbortSignal} left aborts when the user leaves the tab
 */
export function testTab(model, settings, left) {
  const compare = compareToggle(settings);
  /** @type {(name: string, min: number, placeholder: string) => HTMLElement} */
  const count = (name, min, placeholder) => numberInput(name, settings.get(name), { min, step: 1, placeholder });

  /**
   * @param {Origin} test
   * @param {Evaluation} evaluation
   */
  function overlapNotice(test, evaluation) {
    const certainty = overlap(model, test, evaluation);
    const { last } = rowRange(originIn(model, test.files)?.query.rows);
    return certainty && html("p", { class: "notice warning message overlap" },
      html("span", {}, `This test ${certainty === "surely" ? "uses" : "seems to use"} rows that the model was fitted on, so its errors may be lower than on new data.`),
      last < Infinity && button(`Test with rows=${last + 1}-`, () => view.repeat(`${last + 1}-`), { class: "remedy" }));
  }

  /** @type {Purpose<Evaluation>} */
  const purpose = {
    tab: "test",
    verb: "Test",
    invitation: [
      "Drop a test file, or choose one",
      `Measurements of ${[abridged(model.state), ...model.inputs].join(", ")} that the model has not seen. It runs free from their first samples.`,
    ],
    fields: [field("Steps a run", count("horizon", 1, "to the end")), field("Warm-up", count("warmup", model.delays + 1, String(model.delays + 1)))],
    extra: { element: compare.element, settings: () => ({ compare: compare.isOn() }) },
    request: (query) => ({
      call: { path: modelPath(model.id, "evaluate"), query: { ...query, reprojectors: !compare.isOn() && model.reprojector } },
      forPlots: { traces: Math.min(mostTraced, Math.ceil(fieldBudget / model.state.length / (compare.isOn() ? 2 : 1))) },
    }),
    report: (evaluation, sent) => [overlapNotice(sent, evaluation), ...evaluationReport(model, evaluation, sent.doubts)],
  };
  const view = measurementsView(model, settings, left, purpose);
  compare.element.onchange = () => view.repeat();
  return view.element;
}
