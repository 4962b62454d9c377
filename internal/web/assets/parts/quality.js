// Says how well one output is predicted.

import { html } from "../dom.js";
import { rounded } from "../format.js";
import { quantity } from "../units.js";

/** @import { Child } from "../dom.js" */

/** Below this fit, in percent, a model explains little. The server warns at the same level. */
export const poorFit = 50;

/**
 * Writes a fit in percent. Near 100, the RMSE says more than further digits would.
 * @param {number} fit
 */
export function writtenFit(fit) {
  if (fit > 99.9) return "over 99.9%";
  return `${fit > -100 ? fit.toFixed(1).replace("-", "−") : rounded(fit, 3)}%`;
}

/**
 * @param {{rmse: number | null, fit: number | null}} errors
 * @param {string} unit
 */
export function writtenErrors({ rmse, fit }, unit) {
  if (rmse === null) return "diverged";
  return `${fit === null ? "" : `fit ${writtenFit(fit)}, `}RMSE ${quantity(rmse, unit)}`;
}

/**
 * Returns the caption of an output's plot.
 * @param {string} label
 * @param {{rmse: number | null, fit: number | null, persistence_rmse?: number | null}} errors
 * @param {string} unit
 * @param {Child} [rival] another model's errors
 */
export function qualityCaption(label, errors, unit, rival) {
  const { rmse, fit, persistence_rmse } = errors;
  const isBeaten = rmse !== null && fit !== null && rmse >= (persistence_rmse ?? Infinity);
  const isPoor = rmse === null || isBeaten || (fit ?? 100) < poorFit;
  return html("div", { class: "caption" },
    html("strong", { class: "title" }, label),
    html("span", { class: isPoor ? "own poor" : "own" }, writtenErrors(errors, unit), isBeaten && ", no better than holding the start"),
    rival && html("span", { class: "rival" }, rival));
}
