// The spectrum tab: the modes that make up the states, the largest first.

import { modelPath } from "../api/call.js";
import { ask } from "../api/client.js";
import { fill, html, svg } from "../dom.js";
import { complex, percent, plural, rounded } from "../format.js";
import { command } from "../parts/command.js";
import { attempt, warnings } from "../parts/notices.js";
import { card, table } from "../parts/table.js";
import { closest, dot } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";
import { decadesOf, extentOf, padded } from "../plot/scale.js";
import { clockOf, frequencyUnit, titled } from "../units.js";
import { isField } from "./grid.js";
import { modeCard } from "./modes.js";

/** @import { Eigenvalue, Model, Spectrum } from "../api/schema.js" */
/** @import { Point } from "../plot/marks.js" */
/** @import { Drawing } from "../plot/plot.js" */
/** @import { Scale } from "../plot/scale.js" */

/** A mode with less than this share of the variance is minor. */
const leastShare = 0.001;

/**
 * Returns the share of an eigenvalue together with its conjugate.
 * @param {Eigenvalue} eigenvalue
 */
const shareOf = ({ energy, im }) => (im === 0 ? energy : 2 * energy);

/** @param {Eigenvalue} eigenvalue */
const isMajor = (eigenvalue) => shareOf(eigenvalue) >= leastShare;

/** @param {Eigenvalue} eigenvalue */
const writtenShare = (eigenvalue) => (isMajor(eigenvalue) ? percent(shareOf(eigenvalue), 3) : `under ${percent(leastShare)}`);

/**
 * @param {Model} model
 * @returns {{title: string, numeric: boolean, cell: (eigenvalue: Eigenvalue) => string}[]}
 */
const measuresOf = (model) => [
  { title: titled("Frequency", frequencyUnit(model)), numeric: true, cell: ({ frequency }) => rounded(Math.abs(frequency)) },
  { title: "Damping", numeric: true, cell: ({ damping }) => (damping === null ? "–" : rounded(damping, 3)) },
  { title: titled("Time constant", clockOf(model).timeUnit), numeric: true, cell: ({ time_constant }) => (time_constant === null ? "no decay" : rounded(time_constant, 3)) },
  { title: "Residual", numeric: true, cell: ({ residual }) => rounded(residual, 2) },
];

/**
 * @param {Model} model
 * @param {Eigenvalue[]} eigenvalues the first lies on top
 * @param {(eigenvalue: Eigenvalue) => Point} place
 * @param {(points: Point[], x: Scale, y: Scale) => SVGElement[]} guides
 * @returns {(x: Scale, y: Scale) => Drawing}
 */
function scatter(model, eigenvalues, place, guides) {
  return (x, y) => {
    /** @type {Point[]} */
    const points = eigenvalues.map(place).map(([across, up]) => [x.at(across), y.at(up)]);
    const dots = eigenvalues.map((eigenvalue, i) => (isMajor(eigenvalue) ? dot("major", points[i], 4 + 6 * Math.sqrt(shareOf(eigenvalue))) : dot("minor", points[i], 2.5)));
    return {
      marks: [...guides(points, x, y), ...dots.reverse()],
      count: points.length,
      nearest: (pointer) => closest(points, pointer),
      readout: (i) => ({
        title: complex(eigenvalues[i]),
        x: points[i][0],
        dots: [{ key: "start", point: points[i] }],
        rows: [{ label: "Share", value: writtenShare(eigenvalues[i]) }, ...measuresOf(model).map(({ title, cell }) => ({ label: title, value: cell(eigenvalues[i]) }))],
      }),
    };
  };
}

/**
 * @param {Model} model
 * @param {Eigenvalue[]} eigenvalues
 */
function circlePlot(model, eigenvalues) {
  const reach = 1.12 * Math.max(1, ...eigenvalues.map(({ modulus }) => modulus));
  return new Plot("spectrum circle").show({
    description: "The eigenvalues and the unit circle",
    x: { label: "real part", extent: [-reach, reach] },
    y: { label: "imaginary part", extent: [-reach, reach] },
    aspect: 1,
    draw: scatter(model, eigenvalues, ({ re, im }) => [re, im],
      (_, x, y) => [svg("circle", { class: "boundary", cx: x.at(0), cy: y.at(0), r: Math.abs(x.at(1) - x.at(0)) })]),
  }).element;
}

/**
 * @param {Model} model
 * @param {Eigenvalue[]} modes
 */
function sharePlot(model, modes) {
  // Where little oscillates, it is the time constants that tell the modes apart.
  const oscillating = modes.reduce((sum, mode) => sum + (mode.frequency === 0 ? 0 : shareOf(mode)), 0);
  const byDecay = oscillating < 0.1 && modes.every(({ time_constant }) => time_constant);
  /** @param {Eigenvalue} mode */
  const place = (mode) => (byDecay ? mode.time_constant ?? 0 : Math.abs(mode.frequency));
  const reach = 1.2 * extentOf(modes.map(place))[1] || 0.5 / (model.dt ?? 1);
  return new Plot("spectrum shares").show({
    description: "Each mode's share of the variance",
    x: byDecay
      ? { label: titled("time constant", clockOf(model).timeUnit), extent: decadesOf(modes.map(place)), log: true }
      : { label: titled("frequency", frequencyUnit(model)), extent: padded([0, reach], 0.04) },
    y: { label: "share [%]", extent: [0, 110 * shareOf(modes[0]) || 100] },
    draw: scatter(model, modes, (mode) => [place(mode), 100 * shareOf(mode)],
      (points, _, y) => points.map(([x, top]) => svg("line", { class: "stem", x1: x, x2: x, y1: top, y2: y.at(0) }))),
  }).element;
}

/**
 * @param {Model} model
 * @param {string} label
 * @param {Eigenvalue[]} modes
 */
function modeTable(model, label, modes) {
  return table(label, modes, [
    { title: "Share", cell: (mode) => html("span", { class: "keyed" }, html("meter", { value: shareOf(mode), "aria-hidden": "true" }), writtenShare(mode)) },
    ...measuresOf(model),
    { title: "Eigenvalue", numeric: true, cell: (mode) => complex(mode, "±") },
  ]);
}

/**
 * Sorts the eigenvalues, largest share first, and keeps one of each conjugate pair as a mode.
 * @param {Spectrum} spectrum
 */
function byShare(spectrum) {
  const eigenvalues = spectrum.eigenvalues.toSorted((a, b) => shareOf(b) - shareOf(a));
  const modes = eigenvalues.filter(({ im }) => im >= 0);
  const major = modes.filter((mode, i) => i === 0 || isMajor(mode));
  return { eigenvalues, major, minor: modes.slice(major.length) };
}

/**
 * Returns a short table of the modes that matter most.
 * @param {Model} model
 * @param {Spectrum} spectrum
 */
export function leadingModes(model, spectrum) {
  const most = 5;
  return card("Leading modes", "By their share of the variance. A large residual marks a mode as doubtful, and Spectrum has them all.",
    modeTable(model, "Modes", byShare(spectrum).major.slice(0, most)));
}

/**
 * @param {Model} model
 * @param {URLSearchParams} _settings
 * @param {AbortSignal} left aborts when the user leaves the tab
 */
export function spectrumTab(model, _settings, left) {
  const element = html("div", { class: "stack" });
  const call = { path: modelPath(model.id, "spectrum") };
  attempt(element, async () => {
    fill(element, html("p", { class: "hint", role: "status" }, "Finding the eigenvalues…"));
    /** @type {Spectrum} */
    const spectrum = await ask(call, { signal: left });
    const { eigenvalues, major, minor } = byShare(spectrum);
    fill(element,
      isField(model) && modeCard(model, major.map((eigenvalue) => ({ eigenvalue, share: shareOf(eigenvalue) }))),
      html("div", { class: "pair" },
        card("What the states are made of", "Each mode's share of their variance in training.", sharePlot(model, major)),
        card("On the unit circle", "Modes inside it decay. The larger the dot, the larger the share.", circlePlot(model, eigenvalues))),
      card("Modes", "Conjugate pairs count as one. "
        + (model.inputs.length ? "The residual also holds what the inputs drive, and Response has the poles at an operating point." : "A large residual marks a mode as doubtful."),
        modeTable(model, "Modes", major),
        minor.length > 0 && html("details", {}, html("summary", {}, plural(minor.length, "minor mode")), modeTable(model, "Minor modes", minor))),
      warnings(spectrum.warnings),
      command(call));
  });
  return element;
}
