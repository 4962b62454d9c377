// Writes numbers and names for people to read.

/** @import { Model } from "./api/schema.js" */

/**
 * Rounds to a number of significant digits.
 * @param {number} value
 */
export function rounded(value, digits = 4) {
  const near = Number(value.toPrecision(digits));
  const size = Math.abs(near);
  const text = size !== 0 && (size < 1e-4 || size >= 1e6) ? near.toExponential() : String(near);
  return text.replace("e+", "e").replaceAll("-", "−");
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function plural(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} count */
export function bytes(count) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(count, 1)) / 3));
  return `${rounded(count / 1000 ** power, 3)} ${["bytes", "kB", "MB", "GB"][power]}`;
}

/** @param {string} timestamp */
export function moment(timestamp) {
  return new Date(timestamp).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/**
 * Ids begin with the time, so it is their ends that differ.
 * @param {Model} model
 */
export function titleOf(model) {
  return model.name || `model ${model.id.slice(-6)}`;
}

/** @param {number} share */
export function percent(share, digits = 2) {
  return `${rounded(100 * share, digits)}%`;
}

/**
 * Lists up to six names. Of more, it gives only the first and the last.
 * @param {string[]} names
 */
export function abridged(names) {
  return names.length > 6 ? `${names[0]} … ${names.at(-1)}` : names.join(", ");
}

/**
 * Writes a complex number, or with ± a conjugate pair.
 * @param {{re: number, im: number}} z
 */
export function complex({ re, im }, sign = im < 0 ? "−" : "+") {
  return rounded(re, 6) + (im === 0 ? "" : ` ${sign} ${rounded(Math.abs(im))}i`);
}

/** @param {Model} model */
export function signalsOf({ inputs, state, pod }) {
  const states = state.length > 6 ? plural(pod?.states ?? state.length, "state") : state.join(", ");
  return inputs.length ? `${abridged(inputs)} → ${states}` : states;
}
