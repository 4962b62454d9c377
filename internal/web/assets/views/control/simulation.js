// The card that simulates the closed loop, and shows it as it runs.

import { fill, html } from "../../dom.js";
import { plural } from "../../format.js";
import { button } from "../../parts/controls.js";
import { attempt, freshWarnings, warnings } from "../../parts/notices.js";
import { optionsOf } from "../../parts/reading.js";
import { card, table } from "../../parts/table.js";
import { extentOf } from "../../plot/scale.js";
import { Timeline } from "../../plot/timeline.js";
import { successiveSignals } from "../../route.js";
import { quantity, unitOf } from "../../units.js";
import { column } from "../scenario.js";
import { conditionsForm } from "./conditions.js";
import { closedLoop } from "./loop.js";
import { usualNoise } from "./noise.js";
import { entryAt } from "./schedule.js";
import { recordingOf } from "./signals.js";
import { distance, rms } from "./spans.js";

/** @import { Model, Rows } from "../../api/schema.js" */
/** @import { Goal, Task } from "./goals.js" */
/** @import { Conditions, Progress } from "./loop.js" */

const explanation = "The plant here is the model itself, so this tests the goals and the filter, and not how true the model is. "
  + "Each step adds noise to the readings, plans from a filter's estimate, and applies the plan's first input.";

const millisecondsPerFrame = 250;

/**
 * Returns the table of how near the true states kept to their references and limits.
 * @param {Model} model
 * @param {Task} task
 * @param {Rows} states those that the inputs led to
 */
function scoreTable(model, task, states) {
  const goals = task.states.filter(({ reference, limits }) => reference || limits);
  /** @type {(index: number, value: number) => string} */
  const written = (index, value) => quantity(value, unitOf(model, model.state[index]));
  /** @type {(goal: Goal, from: number) => string} */
  function error({ index, reference }, from) {
    if (!reference) return "";
    const gaps = column(states, index).map((value, k) => distance(model, index, value, entryAt(reference, k)));
    return written(index, rms(gaps.slice(from)));
  }
  /** @param {Goal} goal */
  function excess({ index, limits }) {
    if (!limits) return "";
    const gaps = column(states, index).flatMap((value, k) => [entryAt(limits[0], k) - value, value - entryAt(limits[1], k)]);
    return written(index, extentOf([0, ...gaps])[1]);
  }
  const isTracking = goals.some(({ reference }) => reference);
  return goals.length > 0 && table("Errors of the closed loop", goals, [
    { title: "True state", cell: ({ index }) => model.state[index] },
    isTracking && { title: "RMS error", numeric: true, cell: (goal) => error(goal, 0) },
    isTracking && { title: "In the last quarter", numeric: true, cell: (goal) => error(goal, Math.floor(0.75 * states.length)) },
    goals.some(({ limits }) => limits) && { title: "Worst excess over a limit", numeric: true, cell: excess },
  ]);
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {{left: AbortSignal, onChange: () => void}} handlers
 */
export function simulationCard(model, settings, { left, onChange }) {
  const form = conditionsForm(model, settings);
  const timeline = new Timeline();
  const [problem, outcome] = [html("div"), html("div", { class: "stack outcome" })];
  const nextSignal = successiveSignals(left);
  const [start, stop] = [html("button", { class: "primary" }, "Simulate"), button("Stop", nextSignal)];
  const [bar, count] = [html("progress", { "aria-label": "Progress" }), html("span", { class: "hint count" })];
  const [scores, doubts] = [html("div"), html("div")];
  /** @type {Task | undefined} */
  let current;
  /** @type {number[] | undefined} */
  let noise;

  /** @param {boolean} isRunning */
  function showRunning(isRunning) {
    const hadFocus = [start, stop].some((control) => control === document.activeElement);
    start.hidden = isRunning;
    stop.hidden = !isRunning;
    bar.hidden = !isRunning;
    if (hadFocus) (isRunning ? stop : start).focus();
  }

  /**
   * @param {Task} task
   * @param {Conditions} conditions
   * @param {Progress} progress
   */
  function draw(task, { steps }, { states, readings, inputs }) {
    if (task !== current) return;
    const done = states.length - 1;
    bar.value = done / steps;
    count.textContent = `${done.toLocaleString("en")} of ${plural(steps, "step")}`;
    if (!outcome.hasChildNodes()) fill(outcome, timeline.element, scores, doubts);
    timeline.show(recordingOf(model, task, {
      length: steps,
      states: [{ key: "reading", label: "measured", rows: readings }, { key: "state", label: "true", rows: states }],
      inputs: [{ key: "input", label: "applied", rows: inputs }],
    }));
    fill(scores, scoreTable(model, task, states.slice(1)));
  }

  /** @param {Task} task */
  async function simulate(task) {
    const conditions = form.conditions();
    /** @type {Progress | undefined} */
    let last;
    /** @type {string[]} */
    let firstWarnings = [];
    /** @type {Map<string, number>} */
    const statuses = new Map();
    let drawn = -Infinity;
    fill(doubts);
    showRunning(true);
    try {
      for await (last of closedLoop(model, task, conditions, nextSignal())) {
        const { plan, states } = last;
        if (plan.status !== "optimal") statuses.set(plan.status, (statuses.get(plan.status) ?? 0) + 1);
        if (firstWarnings.length === 0) firstWarnings = freshWarnings(model, plan.warnings).map((text) => `the plan of step ${states.length - 2}: ${text}`);
        if (performance.now() - drawn < millisecondsPerFrame) continue;
        draw(task, conditions, last);
        drawn = performance.now();
      }
    } finally { // what was reached stays on view, also after Stop or an error
      if (last) draw(task, conditions, last);
      fill(doubts, warnings([...[...statuses].map(([status, plans]) => `${status}: ${plural(plans, "plan")}`), ...firstWarnings]));
      showRunning(false);
    }
  }

  /** Drops the run of goals that no longer hold. */
  function clear() {
    nextSignal();
    current = undefined;
    start.disabled = true;
    for (const part of [problem, outcome, count]) fill(part);
  }

  /**
   * Offers to simulate a task.
   * @param {Task} task
   * @param {AbortSignal} signal
   */
  async function offer(task, signal) {
    noise ??= await usualNoise(model, signal);
    form.suggest(task, noise);
    current = task;
    start.disabled = false;
  }

  form.element.append(html("div", { class: "actions" }, start, stop, bar, count));
  form.element.onchange = onChange;
  form.element.onsubmit = (event) => {
    event.preventDefault();
    const task = current;
    if (task && !start.hidden) attempt(problem, () => simulate(task));
  };
  showRunning(false);
  clear();
  const element = card("Closed loop with noise", explanation, form.element, problem, outcome);
  element.classList.add("simulation");
  return { element, clear, offer, settings: () => optionsOf(form.element) };
}
