// The shapes of a field's leading modes.

import { fill, html } from "../dom.js";
import { percent } from "../format.js";
import { card } from "../parts/table.js";
import { signedPalette } from "../plot/picture.js";
import { Plot } from "../plot/plot.js";
import { extentOf } from "../plot/scale.js";
import { clockOf, frequencyUnit, quantity } from "../units.js";
import { gridField, gridScene, profileScene } from "./grid.js";

/** @import { Eigenvalue, Model } from "../api/schema.js" */

const mostShapes = 6;

/**
 * A mode's phase and size are arbitrary. This makes its largest entry 1.
 * @param {{re: number[], im: number[]}} mode
 */
function normalised({ re, im }) {
  const squares = re.map((value, i) => value ** 2 + im[i] ** 2);
  const peak = squares.indexOf(extentOf(squares)[1]);
  const [c, s] = [re[peak] / squares[peak], im[peak] / squares[peak]];
  return { re: re.map((value, i) => value * c + im[i] * s), im: re.map((value, i) => im[i] * c - value * s) };
}

/**
 * @param {Model} model
 * @param {{eigenvalue: Eigenvalue, share: number}[]} modes the largest first
 */
export function modeCard(model, modes) {
  const shapes = modes.slice(0, mostShapes).flatMap(({ eigenvalue: { mode, im, frequency, time_constant }, share }) => {
    const decay = time_constant === null ? "no decay" : `time constant ${quantity(time_constant, clockOf(model).timeUnit)}`;
    const motion = im === 0 ? decay : `frequency ${quantity(Math.abs(frequency), frequencyUnit(model))}`;
    return mode ? [{ ...normalised(mode), oscillates: im !== 0, title: `${percent(share, 3)} · ${motion}` }] : [];
  });
  const pictures = html("div", { class: "pictures modes" });
  const grid = gridField(model, draw);
  function draw() {
    const shape = grid.shape();
    fill(pictures, ...shapes.map(({ re, im, oscillates, title }) => (shape
      ? new Plot("picture").show(gridScene(model, re, { title, shape, palette: signedPalette([-1, 1]) }))
      : new Plot("profile").show(profileScene(model, [
        ...(oscillates ? [{ key: "reference", label: "imaginary", values: im }] : []),
        { key: "state", label: "real", values: re },
      ], title, [-1, 1]))).element));
  }
  draw();
  return shapes.length > 0 && card("Shapes of the modes", "The real part, scaled to a peak of 1. On a line, the imaginary part is grey.",
    pictures, html("div", { class: "fields compact" }, grid.element));
}
