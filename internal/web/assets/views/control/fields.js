// The fields of one state or input, and the goal that they stand for.

import { html } from "../../dom.js";
import { field, numberInput } from "../../parts/controls.js";
import { snapped } from "../../plot/scale.js";
import { labelOf, titled, unitOf } from "../../units.js";
import { isField } from "../grid.js";
import { column, inputRange } from "../scenario.js";
import { parseSchedule, recorded } from "./schedule.js";
import { inputSpan, weightFor } from "./spans.js";
import { recordedInputs, recordedStart } from "./start.js";

/** @import { Model } from "../../api/schema.js" */
/** @import { Goal } from "./goals.js" */
/** @import { Schedule } from "./schedule.js" */

/**
 * Returns a field's number, or else the one that its placeholder shows, if any.
 * @param {HTMLInputElement} input
 */
export function numberOf(input) {
  const value = Number.parseFloat(input.value || input.placeholder);
  return Number.isNaN(value) ? undefined : value;
}

/**
 * Returns a field for a number or a list, which is invalid while its text is neither.
 * @param {URLSearchParams} settings
 * @param {string} name
 * @param {string | number} placeholder
 * @param {string} [word] one that it takes too: "none" for an open limit, or "recorded"
 */
function scheduleField(settings, name, placeholder, word) {
  const input = html("input", { name, placeholder, value: settings.get(name) ?? undefined, autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
  const isRecorded = () => word === recorded && input.value.trim() === recorded;
  /** @param {Schedule} recording what the word "recorded" stands for */
  function read(recording = []) {
    const text = input.value.trim();
    if (isRecorded()) return recording;
    return text ? parseSchedule(text, word === "none") : undefined;
  }
  function validate() {
    try {
      read();
      input.setCustomValidity("");
    } catch (error) {
      input.setCustomValidity(error instanceof Error ? error.message : String(error));
    }
  }
  input.oninput = validate;
  validate();
  return { input, read, isRecorded };
}

/**
 * Returns the fields of a signal's two limits.
 * @param {URLSearchParams} settings
 * @param {string[]} names
 * @param {number[]} usual what an empty side stands for; NaN where it is open
 */
function limitFields(settings, names, usual) {
  const shown = usual.map((value) => (Number.isNaN(value) ? "none" : snapped(value, (usual[1] - usual[0]) / 1000)));
  const [lower, upper] = names.map((name, side) => scheduleField(settings, name, shown[side], "none"));
  /** @returns {Goal["limits"]} */
  function read() {
    const [low, high] = [lower.read(), upper.read()];
    return low || high ? [low ?? [usual[0]], high ?? [usual[1]]] : undefined;
  }
  return { lower: lower.input, upper: upper.input, read };
}

/**
 * Returns the units of a signal, of a weight on its square, of its price, and of its change in a step.
 * @param {Model} model
 * @param {string} name
 */
function unitsOf(model, name) {
  const plain = unitOf(model, name);
  const factor = /[/ ·*^²³\d]/.test(plain) ? `(${plain})` : plain;
  return { plain, weight: plain && `1/${factor}²`, price: plain && `1/${factor}`, rate: plain && `${factor}/step` };
}

/**
 * Returns a titled group of fields. The rarer ones are folded away, unless one has a value.
 * @param {string} title
 * @param {HTMLElement[]} common
 * @param {HTMLElement[]} rare
 */
export function fieldGroup(title, common, rare) {
  const open = rare.some((label) => label.querySelector("input:not([type=checkbox])[value], :checked"));
  const fold = html("details", { open }, html("summary", { "aria-label": `More for ${title}` }, "More"), html("div", { class: "goal" }, ...rare));
  fold.addEventListener("invalid", () => (fold.open = true), { capture: true });
  return html("fieldset", {}, html("legend", {}, title), html("div", { class: "goal" }, ...common), rare.length > 0 && fold);
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {number} i
 */
export function stateFields(model, settings, i) {
  /** @type {(name: string, placeholder: string | number, min?: number) => HTMLInputElement} */
  const entry = (name, placeholder, min) => numberInput(`${name}${i}`, settings.get(`${name}${i}`), { placeholder, min });
  const reference = scheduleField(settings, `reference${i}`, "none", recorded);
  const weight = entry("weight", weightFor(model.range.upper[i] - model.range.lower[i], 1), 0);
  const limits = limitFields(settings, [`lower${i}`, `upper${i}`], [NaN, NaN]);
  const softness = entry("soft", "hard limits", 0);
  const price = scheduleField(settings, `price${i}`, "none");
  const start = entry("start", "");
  const units = unitsOf(model, model.state[i]);

  const element = fieldGroup(labelOf(model, model.state[i]), [
    field(titled("Reference", units.plain), reference.input),
    field(titled("Weight", units.weight), weight),
    field(titled("At least", units.plain), limits.lower),
    field(titled("At most", units.plain), limits.upper),
  ], [
    field(titled("Soft limits", units.weight), softness, "Weight of the squared excess"),
    field(titled("Price", units.price), price.input, "Cost of a unit, each step"),
    ...(isField(model) ? [] : [field(titled("Start", units.plain), start)]), // one point of a field is not moved alone
  ]);

  /**
   * @param {Schedule} recording the state's run under the recorded inputs
   * @returns {Goal}
   */
  function goal(recording) {
    const [aim, box] = [reference.read(recording), limits.read()];
    return { index: i, reference: aim, cost: aim && numberOf(weight), limits: box, limitCost: box && numberOf(softness), price: price.read() };
  }
  return { element, start, goal, followsRecording: reference.isRecorded };
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {number} j
 */
export function inputFields(model, settings, j) {
  const name = model.inputs[j];
  const isDisturbance = model.disturbances?.includes(name) ?? false;
  const previous = numberInput(`previous${j}`, settings.get(`previous${j}`), { placeholder: recordedStart(model).previous_u?.[j] ?? "any" });
  const known = scheduleField(settings, `known${j}`, isDisturbance ? "stays as it is" : "planned", recorded);
  const weight = numberInput(`smooth${j}`, settings.get(`smooth${j}`), { placeholder: weightFor(inputSpan(model, j), 0.1), min: 0 });
  const limits = limitFields(settings, [`min${j}`, `max${j}`], inputRange(model, j));
  // A link may give one rate for both ways.
  const [down, up] = [`down${j}`, `up${j}`].map((key) => numberInput(key, settings.get(key) ?? settings.get(`rate${j}`), { placeholder: "any", min: 0 }));
  const price = scheduleField(settings, `inputprice${j}`, "none");
  const units = unitsOf(model, name);

  const element = isDisturbance
    ? fieldGroup(`${labelOf(model, name)} (disturbance)`, [
      field(titled("Last measured", units.plain), previous),
      field(titled("Known ahead", units.plain), known.input),
    ], [])
    : fieldGroup(`${labelOf(model, name)} (input)`, [
      field(titled("Last applied", units.plain), previous),
      field(titled("Change weight", units.weight), weight),
      field(titled("At least", units.plain), limits.lower),
      field(titled("At most", units.plain), limits.upper),
    ], [
      field(titled("Most down", units.rate), down),
      field(titled("Most up", units.rate), up),
      field(titled("Fixed at", units.plain), known.input, "The plan may not move it"),
      field(titled("Price", units.price), price.input, "Cost of a unit, each step"),
    ]);

  function disableUnused() {
    for (const input of [weight, limits.lower, limits.upper, down, up, price.input]) input.disabled = known.input.value.trim() !== "";
  }
  known.input.onchange = disableUnused;
  disableUnused();

  /** @returns {Goal["rateLimits"]} */
  function rateLimits() {
    if (!down.value && !up.value) return undefined;
    const any = 1000 * Math.ceil(inputSpan(model, j) || 1); // the API takes no open side
    return [numberOf(down) ?? any, numberOf(up) ?? any];
  }

  /** @returns {Goal} */
  function goal() {
    const given = known.read(column(recordedInputs(model), j));
    if (given || isDisturbance) return { index: j, known: given };
    return { index: j, rateCost: numberOf(weight), rateLimits: rateLimits(), limits: limits.read(), price: price.read() };
  }
  return { element, previous, goal };
}
