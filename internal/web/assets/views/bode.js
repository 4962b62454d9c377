// The Bode plot of a linearization.

import { html } from "../dom.js";
import { rounded } from "../format.js";
import { frequencyResponse } from "../linear.js";
import { warnings } from "../parts/notices.js";
import { card } from "../parts/table.js";
import { lines } from "../plot/lines.js";
import { keyed } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";
import { extentOf, padded } from "../plot/scale.js";
import { frequencyUnit, quotientUnit, titled, unitOf } from "../units.js";

/** @import { Linearization, Model } from "../api/schema.js" */

/** The most decibels that the plot spans, since a zero on the unit circle goes to −∞. */
const deepest = 140;

/**
 * Returns frequencies, in cycles a step, from well below the dynamics to Nyquist's. They include the poles' frequencies,
 * so that no peak is missed, and are close enough for the phase of the delays to be unwrapped.
 * @param {Model} model
 * @param {Linearization} system
 * @param {number} settling the steps that a response takes
 */
function frequenciesOf({ dt = 1, delays }, { poles }, settling) {
  const [count, nyquist] = [240, 0.5];
  const lowest = 10 ** Math.floor(Math.log10(0.2 / settling) - Math.log10(dt)) * dt;
  const spaced = Array.from({ length: count + 1 }, (_, i) => lowest * (nyquist / lowest) ** (i / count));
  const even = Array.from({ length: 2 * delays }, (_, i) => (nyquist * i) / (2 * delays));
  const resonant = poles.filter(({ im, damping }) => im > 0 && Math.abs(damping) > 1e-9).map(({ frequency }) => frequency * dt);
  return [...spaced, ...[...even, ...resonant].filter((frequency) => frequency > lowest && frequency < nyquist)].sort((a, b) => a - b);
}

/**
 * @param {Model} model
 * @param {Linearization} system
 * @param {{input: number, outputs: number[], settling: number}} channel
 */
export function bodeCard(model, system, { input, outputs, settling }) {
  const cycles = frequenciesOf(model, system, settling);
  const responses = frequencyResponse(system, { input, outputs, angles: cycles.map((frequency) => 2 * Math.PI * frequency) });
  const positions = cycles.map((frequency) => frequency / (model.dt ?? 1));
  const plots = /** @type {const} */ ([["decibels", "gain [dB]"], ["degrees", "phase [°]"]]).map(([part, label]) => {
    const series = responses.map((response, i) => ({ key: `series-${i}`, label: model.state[outputs[i]], values: response[part] }));
    const [low, high] = extentOf(series.flatMap(({ values }) => values));
    return new Plot(`bode ${part}`).show({
      description: `The ${label} against the frequency`,
      x: { label: part === "degrees" ? titled("frequency", frequencyUnit(model)) : "", extent: extentOf(positions), log: true },
      y: { label, extent: padded([part === "decibels" ? Math.max(low, high - deepest) : low, high]) },
      margin: 46,
      draw: lines({ positions, title: (i) => `frequency ${rounded(positions[i])}` }, series),
    }).element;
  });
  const split = cycles.findIndex((frequency) => frequency > 0.25);
  const rises = responses.some(({ decibels }) => extentOf(decibels.slice(split))[1] > extentOf(decibels.slice(0, split))[1] + 6);
  /** @param {string} name */
  const channel = (name) => {
    const unit = quotientUnit(unitOf(model, name), unitOf(model, model.inputs[input]));
    return unit ? `${name}, 0 dB is 1 ${unit}` : name;
  };
  return card("Bode plot", `From ${model.inputs[input]}, for small changes about the operating point.`,
    html("div", { class: "legend" }, ...outputs.map((output, i) => keyed(`series-${i}`, channel(model.state[output])))), html("div", {}, ...plots),
    rises && warnings(["the gain is highest near the Nyquist frequency; unless the plant is like that, the logged input was too smooth to show the response to sudden changes"]));
}
