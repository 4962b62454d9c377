// The frame around a model's tabs: its name, its warnings, downloads and deletion.

import { modelPath } from "../api/call.js";
import { send } from "../api/client.js";
import { fill, html } from "../dom.js";
import { plural, signalsOf, titleOf } from "../format.js";
import { button, confirmed } from "../parts/controls.js";
import { attempt, droppedRows, warnings } from "../parts/notices.js";
import { modelLink } from "../route.js";
import { clockOf, quantity } from "../units.js";
import { controlTab } from "./control.js";
import { downloadMenu } from "./downloads.js";
import { estimateTab } from "./estimate.js";
import { isRemedyFor } from "./origin.js";
import { predictTab } from "./predict.js";
import { responseTab } from "./response.js";
import { spectrumTab } from "./spectrum.js";
import { summaryTab } from "./summary/tab.js";
import { testTab } from "./test.js";

/** @import { Model } from "../api/schema.js" */
/** @import { Remedy } from "../parts/remedies.js" */

/**
 * The summary has no `build`, as it shares the warnings with the frame.
 * @type {{name: string, label: string, needsInputs?: boolean, build?: (model: Model, settings: URLSearchParams, left: AbortSignal) => HTMLElement}[]}
 */
const allTabs = [
  { name: "summary", label: "Summary" },
  { name: "test", label: "Test", build: testTab },
  { name: "predict", label: "Predict", build: predictTab },
  { name: "estimate", label: "Estimate", build: estimateTab },
  { name: "response", label: "Response", needsInputs: true, build: responseTab },
  { name: "control", label: "Control", needsInputs: true, build: controlTab },
  { name: "spectrum", label: "Spectrum", build: spectrumTab },
];

/** @param {Model} model */
function factsOf(model) {
  const { dt, timeUnit } = clockOf(model);
  const size = model.data.episodes ? plural(model.data.rows, "sample") : plural(model.pairs, "pair");
  return [signalsOf(model), size, dt && `steps of ${quantity(dt, timeUnit, 4)}`].filter(Boolean).join(" · ");
}

/**
 * @param {Model} model
 * @param {{onDeleted: () => void, onRemedy: (remedy: Remedy) => void}} handlers
 */
export function modelView(model, { onDeleted, onRemedy }) {
  const tabs = allTabs.filter(({ needsInputs }) => !needsInputs || model.inputs.length > 0);
  const title = titleOf(model);
  const [problem, panel] = [html("div"), html("div")];
  const links = tabs.map(({ name, label }) => html("a", { href: modelLink(model.id, name) }, label));
  const ownWarnings = [...new Set([...model.warnings, ...droppedRows(model.data)])];

  async function remove() {
    if (!await confirmed(`Delete ${title}?`, "The server will no longer predict with it. Only its model file can bring it back.", "Delete")) return;
    await send({ path: modelPath(model.id), method: "DELETE" });
    onDeleted();
  }

  /** @param {string[]} more */
  function doubts(more) {
    const texts = [...new Set([...ownWarnings, ...more])];
    const list = warnings(texts, { verb: "Refit with", accepts: (remedy) => isRemedyFor(model, remedy), apply: onRemedy });
    if (list) list.classList.add("doubts");
    reminder.hidden = !list;
    reminder.textContent = plural(texts.length, "warning");
    return list;
  }

  // The warnings stand once, in the summary, and every tab leads there.
  const reminder = button(plural(ownWarnings.length, "warning"), () => {
    const list = panel.querySelector(".doubts");
    if (list) list.scrollIntoView({ block: "center" });
    else location.hash = modelLink(model.id, "warnings");
  }, { class: "reminder", hidden: ownWarnings.length === 0 });

  const element = html("article", { class: "stack" },
    html("header", { class: "heading" },
      html("h1", {}, title),
      html("p", { class: "facts" }, factsOf(model)),
      html("div", { class: "actions" }, reminder, downloadMenu(model, problem), button("Delete", () => attempt(problem, remove)))),
    problem,
    html("nav", { class: "tabs", "aria-label": "Views of the model" }, ...links),
    panel);

  /**
   * @param {string} name of a tab; or report or warnings, for those parts of the summary
   * @param {URLSearchParams} settings
   * @param {AbortSignal} left
   */
  function open(name, settings, left) {
    const index = Math.max(0, tabs.findIndex((tab) => tab.name === name));
    const { label, build } = tabs[index];
    links.forEach((link, i) => (link.ariaCurrent = i === index ? "page" : null));
    document.title = `${title} · ${label} · koopd`;
    fill(panel, build ? build(model, settings, left) : summaryTab(model, { signal: left, part: name, doubts }));
  }

  // A tab's link leads back to its settings as they were left.
  element.addEventListener("click", () => {
    const link = links.find(({ ariaCurrent }) => ariaCurrent);
    if (link && location.hash.includes("?")) link.href = location.hash;
  });

  return { model, element, open };
}
