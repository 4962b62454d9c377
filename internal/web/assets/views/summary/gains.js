// The table of gains, time constants and dead times.

import { html } from "../../dom.js";
import { rounded } from "../../format.js";
import { card, table } from "../../parts/table.js";
import { clockOf, quantity, quotientUnit, titled, unitOf } from "../../units.js";

/** @import { Channel, Gains, Model } from "../../api/schema.js" */

const absent = "–";

/** @param {Channel} channel */
const isDistinct = ({ gain, gain_error }) => gain !== null && Math.abs(gain) > 2 * (gain_error ?? 0);

/**
 * @param {Model} model
 * @param {Gains} gains
 */
function operatingPoint(model, { steady, u }) {
  const mostNamed = 4;
  if (!steady) return "At the mean of the training data, as no steady state was found near it.";
  const levels = model.inputs.map((name, i) => `${name} at ${quantity(u[i], unitOf(model, name))}`);
  return levels.length > mostNamed ? "At rest, with the inputs near their means." : `At rest, with ${levels.join(", ")}.`;
}

/**
 * Says why figures are missing, and what can be said in their place.
 * @param {Model} model
 * @param {Gains} gains
 */
function remarks(model, { channels, poles, stable }) {
  const { timeUnit } = clockOf(model);
  const slowest = poles.find(({ time_constant }) => time_constant !== null);
  const swings = channels.some((channel) => isDistinct(channel) && channel.time_constant === null);
  const hasGains = channels.some(({ gain }) => gain !== null);
  const moved = model.inputs.map((_, j) => model.input_range?.lower[j] !== model.input_range?.upper[j]);
  const period = slowest?.frequency ? `, and a period of ${quantity(1 / slowest.frequency, timeUnit)}` : "";
  return [
    hasGains && "The error is one standard deviation. The times are those of the first-order lag nearest to the step response.",
    channels.some((channel) => channel.gain !== null && !isDistinct(channel)) && "A grey gain cannot be told from 0.",
    moved.includes(false) && "An input that never moved has no gain.",
    !hasGains && moved.includes(true) && "There is no gain, as the model cannot be told from one that integrates.",
    hasGains && !stable && "The model is not stable here, so it would not stay at rest.",
    swings && stable && "A response that overshoots, first goes the wrong way, or is extremely slow has no such times.",
    (swings || !hasGains) && slowest?.time_constant && `The slowest mode that decays has a time constant of ${quantity(slowest.time_constant, timeUnit)}${period}.`,
  ].filter(Boolean).join(" ");
}

/**
 * @param {Model} model
 * @param {Gains} gains
 */
export function gainCard(model, gains) {
  const { channels } = gains;
  const { timeUnit } = clockOf(model);
  /** @param {Channel} channel */
  const unitFor = ({ state, input }) => quotientUnit(unitOf(model, state), unitOf(model, input));
  /** @param {number | null} value */
  const written = (value, digits = 3) => (value === null ? absent : rounded(value, digits));
  /** @param {Channel} channel */
  function gainCell(channel) {
    const { gain, gain_error } = channel;
    const text = [written(gain), gain_error !== null && `±\u00a0${rounded(gain_error, 2)}`, gain !== null && unitFor(channel)];
    return html("span", { class: !isDistinct(channel) && "faint" }, text.filter(Boolean).join(" "));
  }
  return card("Gains and times", operatingPoint(model, gains),
    table("Gains", channels, [
      { title: "Output", cell: ({ state }) => state },
      { title: "Input", cell: ({ input }) => input },
      { title: "Gain", numeric: true, cell: gainCell },
      { title: titled("Time constant", timeUnit), numeric: true, cell: ({ time_constant }) => written(time_constant) },
      { title: titled("Dead time", timeUnit), numeric: true, cell: ({ dead_time }) => written(dead_time) },
    ]),
    html("p", { class: "hint" }, remarks(model, gains)));
}
