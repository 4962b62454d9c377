// Runs of many states as pictures: over time where they lie on a line, and step by step on a grid.

import { fill, html } from "../dom.js";
import { choice, field } from "../parts/controls.js";
import { cellAt, colourBar, picture, signedPalette } from "../plot/picture.js";
import { Plot } from "../plot/plot.js";
import { extentOf, padded } from "../plot/scale.js";
import { clockOf, commonUnit, instant, timeLabel, titled } from "../units.js";
import { gridField, gridScene, profileScene } from "./grid.js";

/** @import { Grid, Model, Rows } from "../api/schema.js" */
/** @import { Palette, Raster } from "../plot/picture.js" */
/** @import { Scene } from "../plot/plot.js" */

/** @typedef {{title: string, key: string, rows: Rows, isError?: boolean}} Panel */

/** About how many numbers a run of a field has, unless the user asks for more. */
export const fieldBudget = 400_000;

/**
 * @param {Model} model
 * @param {(index: number) => void} onState takes a click on a state
 */
export function fieldCard(model, onState) {
  const { state, range, dt } = model;
  /** @type {Panel[]} */
  let panels = [];
  /** @type {Plot[]} */
  let plots = [];
  const grid = gridField(model, layOut);
  const colours = choice({ name: "colours" }, [["values"], ["relative", "each in its range"]]);
  const slider = html("input", { type: "range", min: 0, "aria-label": "Step" });
  const [moment, pictures] = [html("span"), html("div", { class: "pictures" })];
  colours.onchange = layOut;
  slider.oninput = drawStep;

  /** @param {number} step */
  const when = (step) => instant(clockOf(model), step);
  const unit = () => (colours.value === "values" ? commonUnit(model, state) : "");
  const trained = padded(extentOf([...range.lower, ...range.upper]), 0);
  /** @type {(panel: Panel, value: number, i: number) => number} */
  const shade = ({ isError }, value, i) =>
    (colours.value === "values" ? value : (value - (isError ? 0 : range.lower[i])) / (range.upper[i] - range.lower[i]));
  /** @type {Palette[]} */
  let palettes = [];

  /**
   * @param {Panel} panel
   * @returns {Palette}
   */
  function paletteOf(panel) {
    if (panel.isError) return signedPalette(extentOf(panel.rows.flatMap((row) => extentOf(row.map((value, i) => shade(panel, value, i))))));
    return { extent: colours.value === "values" ? trained : [0, 1] };
  }

  /**
   * @param {Panel} panel
   * @param {Palette} palette
   * @returns {Scene}
   */
  function historyScene(panel, palette) {
    const { title, rows } = panel;
    /** @type {Raster} */
    const raster = {
      columns: rows.length, rows: state.length, across: [-0.5 * (dt ?? 1), (rows.length - 0.5) * (dt ?? 1)], up: [0.5, state.length + 0.5],
      valueAt: (step, i) => rows[step][i],
      shadeAt: (step, i) => shade(panel, rows[step][i], i),
      title: (step, i) => `${state[i]}, ${when(step)}`,
    };
    return {
      description: `${title}: all states over time`,
      x: { label: timeLabel(clockOf(model)), extent: raster.across, whole: !dt },
      y: { label: `${title}, by state`, extent: raster.up, whole: true },
      draw: picture(raster, palette),
      onPick(x, y) {
        const [step, i] = cellAt(raster, x, y);
        slider.valueAsNumber = step;
        drawStep();
        onState(i);
      },
    };
  }

  function layOut() {
    palettes = panels.map(paletteOf);
    plots = panels.map(() => new Plot("picture"));
    const figures = plots.map((plot, i) => html("figure", {}, plot.element, colourBar(palettes[i], unit())));
    if (!grid.shape()) panels.forEach((panel, i) => plots[i].show(historyScene(panel, palettes[i])));
    // A lone picture on a grid gets the start beside it, and pictures over time get a cut through them.
    if (!grid.shape() || panels.length === 1) {
      const extra = new Plot(grid.shape() ? "picture" : "profile");
      plots.push(extra);
      figures.push(html("figure", { class: grid.shape() && "start" }, extra.element));
    }
    fill(pictures, ...figures);
    drawStep();
  }

  function drawStep() {
    const [step, shape] = [slider.valueAsNumber, grid.shape()];
    moment.textContent = when(step);
    if (!shape) {
      const series = panels.filter(({ isError }) => !isError).map(({ key, rows }) => ({ key, values: rows[step] ?? [] }));
      plots[panels.length].show(profileScene(model, series, titled(`At ${when(step)}`, commonUnit(model, state)), trained));
      return;
    }
    plots.forEach((plot, i) => {
      const [panel, at] = i < panels.length ? [panels[i], step] : [panels[0], 0];
      const values = (panel.rows[at] ?? []).map((value, j) => shade(panel, value, j));
      plot.show(gridScene(model, values, { title: i < panels.length ? `${panel.title}, ${when(at)}` : "Start", shape, palette: palettes[i] ?? palettes[0], onState }));
    });
  }

  return {
    element: html("section", { class: "card stack field-card" }, pictures,
      html("div", { class: "fields compact" }, html("label", { class: "field slider" }, moment, slider), grid.element, field("Colours", colours))),

    /** @param {Panel[]} shown of which the first is the longest */
    show(shown) {
      const last = String(shown[0].rows.length - 1);
      panels = shown;
      if (slider.max !== last) slider.value = slider.max = last;
      layOut();
    },
  };
}

/**
 * Sets one measured sample of all states beside its prediction.
 * @param {Model} model
 * @param {{measured: number[], predicted: number[]}} sample
 * @param {string} explanation
 */
export function snapshotCard(model, { measured, predicted }, explanation) {
  const unit = commonUnit(model, model.state);
  const error = predicted.map((value, i) => value - measured[i]);
  const ofValues = { extent: padded(extentOf(measured), 0) };
  const pictures = html("div", { class: "pictures" });
  const grid = gridField(model, draw);

  /** @param {Grid} shape */
  function onGrid(shape) {
    /** @type {(title: string, values: number[], palette: Palette) => HTMLElement} */
    const figure = (title, values, palette) =>
      html("figure", {}, new Plot("picture").show(gridScene(model, values, { title, shape, palette })).element, colourBar(palette, unit));
    return [figure("Measured", measured, ofValues), figure("Predicted", predicted, ofValues), figure("Error", error, signedPalette(extentOf(error)))];
  }

  function onLine() {
    const both = [{ key: "measured", values: measured, strong: true }, { key: "predicted", values: predicted }];
    return [
      new Plot("profile").show(profileScene(model, both, titled("Measured and predicted", unit))).element,
      new Plot("profile").show(profileScene(model, [{ key: "predicted", label: "error", values: error }], titled("Error", unit))).element,
    ];
  }

  function draw() {
    const shape = grid.shape();
    fill(pictures, ...(shape ? onGrid(shape) : onLine()));
  }
  draw();
  return html("section", { class: "card stack" }, pictures,
    html("div", { class: "fields compact" }, grid.element, html("p", { class: "hint" }, explanation)));
}
