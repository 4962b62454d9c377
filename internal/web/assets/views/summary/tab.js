// The summary tab: is the model good, what does it say of the plant, and what should the user know?

import { modelPath, nameList } from "../../api/call.js";
import { ask } from "../../api/client.js";
import { fill, html } from "../../dom.js";
import { command } from "../../parts/command.js";
import { attempt } from "../../parts/notices.js";
import { card } from "../../parts/table.js";
import { leadingModes } from "../spectrum.js";
import { gainCard } from "./gains.js";
import { heldOutPlots } from "./heldout.js";
import { searchReport } from "./report.js";

/** @import { Gains, Holdout, Model, Spectrum } from "../../api/schema.js" */

/** The most states whose gains are listed, where no held-out runs have picked some. */
const mostListed = 32;

/**
 * Returns what the model says of the plant: its gains or, without inputs, its modes.
 * @param {Model} model
 * @param {string[]} states
 * @param {AbortSignal} signal
 */
async function describePlant(model, states, signal) {
  if (model.inputs.length === 0) {
    const call = { path: modelPath(model.id, "spectrum"), query: { states: model.state.includes("none") ? undefined : "none" } };
    /** @type {Spectrum} */
    const spectrum = await ask(call, { signal });
    return { call, element: leadingModes(model, spectrum), warnings: [] };
  }
  const call = { path: modelPath(model.id, "gains"), query: { states: states.length < model.state.length && nameList(states) } };
  /** @type {Gains} */
  const gains = await ask(call, { signal });
  return { call, element: gainCard(model, gains), warnings: gains.warnings };
}

/**
 * @param {Model} model
 * @param {{signal: AbortSignal, part: string, doubts: (more: string[]) => HTMLElement | false}} options
 *   part is report or warnings to lead there; doubts lists the model's own warnings and some more, each once
 */
export function summaryTab(model, { signal, part, doubts }) {
  const [plots, problem, plant] = [html("div", { class: "stack" }), html("div"), html("div")];
  const [notices, requests] = [html("div"), html("div", { class: "stack" })];
  const element = html("div", { class: "stack results summary", "aria-busy": "true" }, plots, problem, plant, notices,
    html("details", { class: "search", open: part === "report" }, html("summary", {}, "What was read, and how the model was chosen"), searchReport(model)),
    requests);

  /** @param {string[]} more */
  function showWarnings(more) {
    const list = doubts(more);
    fill(notices, list && card("Warnings", false, list));
  }

  async function load() {
    showWarnings([]);
    const call = { path: modelPath(model.id, "holdout") };
    /** @type {Holdout} */
    const holdout = await ask(call, { signal });
    fill(plots, ...heldOutPlots(model, holdout));
    showWarnings(holdout.warnings);
    fill(requests, command(call));

    const states = holdout.outputs.length ? holdout.outputs.map(({ name }) => name) : model.state.slice(0, mostListed);
    const described = await describePlant(model, states, signal);
    fill(plant, described.element);
    showWarnings([...holdout.warnings, ...described.warnings]);
    requests.append(command(described.call));
  }

  attempt(problem, load).then(() => {
    element.ariaBusy = "false";
    if (part === "warnings") notices.scrollIntoView({ block: "center" });
  });
  return element;
}
