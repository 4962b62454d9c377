// What a fit asks of the user in plain words, and the options that follow.

import { nameList, namesIn } from "../api/call.js";
import { fill, html } from "../dom.js";
import { choice, field, numberInput } from "../parts/controls.js";
import { textInput } from "../parts/reading.js";
import { quantity } from "../units.js";

/** @import { Query } from "../api/call.js" */
/** @import { Clock } from "../units.js" */

/**
 * A log that is sampled fast needs a long history. But the search can use no sample that lacks
 * one, so the history is a share of an episode, between these bounds.
 */
const [leastHistory, mostHistory, historyShare] = [50, 300, 0.1];

/**
 * Modes weigh the outputs by their variance, which suits only those of one kind. From severalOutputs on, a
 * common unit speaks for that. Past manyOutputs, so does the lack of any, as a fit without modes stays linear.
 */
const [severalOutputs, manyOutputs] = [12, 32];

/** With more signals than these, angles are typed. */
const mostBoxes = 16;

/**
 * @param {string} question
 * @param {HTMLElement} control
 * @param {HTMLElement} hint
 */
function asked(question, control, hint) {
  return html("label", { class: "field question" }, html("span", {}, question), control, hint);
}

export function questions() {
  const horizon = numberInput("horizon", "", { min: 1, step: 1, placeholder: "short and long runs alike" });
  const history = numberInput("max_delays", "", { min: 0, step: 1, placeholder: mostHistory });
  const [horizonHint, historyHint] = [html("small"), html("small")];
  const [angles, boxes] = [textInput("angles", "none"), html("div", { class: "contents" })];
  const angleUnit = choice({ name: "angle_unit", "aria-label": "Unit of the angles" }, [["", "unit as the values show"], ["rad", "radians"], ["deg", "degrees"]]);
  angles.ariaLabel = "Columns that are angles, separated by commas";
  /** @type {Clock} */
  let clock = { timeUnit: "" };
  let offered = "";

  function showHints() {
    /** @param {number} steps */
    const duration = (steps) => (clock.dt && clock.timeUnit && steps > 0 ? `; ${steps} are ${quantity(steps * clock.dt, clock.timeUnit)}` : "");
    horizonHint.textContent = `In samples${duration(horizon.valueAsNumber)}. For control, give the horizon of your plans.`;
    historyHint.textContent = `In samples${duration(Number(history.value || history.placeholder))}. It covers dead times, and states that you do not measure.`;
    angleUnit.hidden = angleUnit.disabled = !angles.value.trim() || angles.value === "none";
  }

  /** @param {string} name */
  function angleBox(name) {
    const box = html("input", { type: "checkbox", checked: namesIn(angles.value).includes(name) });
    box.onchange = () => {
      const others = namesIn(angles.value).filter((other) => other !== name && other !== "none");
      angles.value = nameList(box.checked ? [...others, name] : others);
      showHints();
    };
    return html("label", {}, box, name);
  }

  const anglesGroup = html("fieldset", { class: "question" },
    html("legend", {}, "Which columns are angles that wrap around?"), html("div", { class: "boxes" }, boxes, angles, angleUnit));
  const alike = html("input", { type: "checkbox", class: "alike" });
  const alikeGroup = html("fieldset", { class: "question", hidden: true },
    html("legend", {}, "Are the outputs one quantity at many places?"),
    html("div", { class: "boxes" }, html("label", {}, alike, "Yes: look for a few modes that stand for them all")));
  let isAnswered = false;
  alike.onchange = () => (isAnswered = true);

  const element = html("div", { class: "stack" },
    html("div", { class: "fields questions" },
      asked("How far ahead do you need to predict?", horizon, horizonHint),
      asked("How much history may a prediction need?", history, historyHint)),
    anglesGroup, alikeGroup);
  element.oninput = showHints;
  showHints();

  return {
    element,
    anglesGroup,

    /** @param {string[]} names of the outputs and the inputs */
    offerAngles(names) {
      const isListed = names.length > 0 && names.length <= mostBoxes;
      const list = JSON.stringify(names);
      angles.hidden = isListed;
      if (isListed) angles.value = nameList(namesIn(angles.value).filter((name) => name === "none" || names.includes(name)));
      // A box that is made anew would lose the focus.
      if (list !== offered) fill(boxes, ...(isListed ? names : []).map(angleBox));
      offered = list;
      showHints();
    },

    /**
     * Proposes whether the outputs are alike, unless the user has said.
     * @param {number} count of the outputs
     * @param {string[]} units of some of them, each "" if unknown
     */
    offerModes(count, units) {
      const kinds = new Set(units);
      const shareUnit = kinds.size === 1 && !kinds.has("");
      alikeGroup.hidden = count < severalOutputs;
      if (!isAnswered) alike.checked = shareUnit || (count > manyOutputs && kinds.size <= 1);
    },

    forgetModes: () => (isAnswered = false),

    wantsModes: () => alike.checked && !alikeGroup.hidden,

    usualHistory: () => Number(history.placeholder),

    /**
     * @param {Clock} latest
     * @param {number} samples of an episode
     */
    describeLog(latest, samples = Infinity) {
      clock = latest;
      history.placeholder = String(Math.min(Math.max(Math.round(historyShare * samples), leastHistory), mostHistory));
      showHints();
    },
  };
}

/**
 * Adds to the user's options those that a measured log wants.
 * @param {Query} options
 * @param {{isLog: boolean, isDriven: boolean, wantsModes: boolean, history: number}} data a table of pairs is no log
 * @returns {Query}
 */
export function withDefaults({ delays, max_delays, feedthrough, rank, ...rest }, { isLog, isDriven, wantsModes, history }) {
  const searchesDelays = isLog && !delays;
  return {
    ...rest,
    delays: delays || (isLog && "auto"),
    max_delays: searchesDelays && (max_delays || history),
    feedthrough: feedthrough || (isLog && isDriven && "auto"),
    rank: rank || (wantsModes && "auto"),
  };
}

/** Returns the fields for what the fit would otherwise choose. */
export function modelFields() {
  /** @type {(name: string, min: number) => HTMLInputElement} */
  const count = (name, min) => numberInput(name, "", { min, step: 1, placeholder: "automatic" });
  /** @param {string} name */
  const toggle = (name) => choice({ name }, [["", "automatic"], ["true", "yes"], ["false", "no"]]);
  const feedthrough = toggle("feedthrough");
  const element = html("details", {}, html("summary", {}, "Model"), html("div", { class: "fields" },
    field("Degree", count("degree", 1), "Of the monomials"),
    field("Delays", count("delays", 0), "Past samples that the model sees"),
    field("Feedthrough", feedthrough, "An input acts within its own sample"),
    field("Refine", toggle("refine"), "Tune the model on free runs"),
    field("Effort", numberInput("effort", "", { min: 0, max: 100, placeholder: "1" }), "0.1 is quick, and 10 thorough"),
    field("Rank", textInput("rank", "automatic"), "Modes kept of many outputs, or none"),
    field("Saturation", choice({ name: "bounds" }, [["", "automatic"], ["{}", "ignored"]]), "Bounds a state that hits a limit")));
  return { element, feedthrough };
}
