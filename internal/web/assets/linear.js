// The responses of a discrete linear system s⁺ = As + Bu, x = Cs + Du.

/** @import { Rows, StateSpace } from "./api/schema.js" */

/** @type {(a: number[], b: number[]) => number} */
export const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

/**
 * Returns each output's response to a unit step in one input, from sample 0 on.
 * @param {StateSpace} system
 * @param {{input: number, outputs: number[], samples: number}} channel
 * @returns {Rows} a list for each output
 */
export function stepResponse({ A, B, C, D }, { input, outputs, samples }) {
  /** @type {Rows} */
  const responses = outputs.map(() => []);
  for (let k = 0, s = A.map(() => 0); k < samples; k++) {
    const present = s;
    outputs.forEach((output, i) => responses[i].push(dot(C[output], present) + D[output][input]));
    s = A.map((row, i) => dot(row, present) + B[i][input]);
  }
  return responses;
}

/**
 * Changes the basis, by Householder reflections, so that A is zero below its subdiagonal.
 * A frequency then costs O(n²) and not O(n³).
 * @param {Rows} A
 * @param {number[]} b
 * @param {Rows} C
 */
function toHessenberg(A, b, C) {
  for (let k = 0; k + 2 < A.length; k++) {
    const v = A.map((row, i) => (i > k ? row[k] : 0));
    v[k + 1] += (v[k + 1] < 0 ? -1 : 1) * Math.hypot(...v);
    const length = Math.hypot(...v);
    if (length === 0) continue;
    const unit = v.map((value) => value / length);
    /** @param {number[]} vector */
    const reflect = (vector) => {
      const twice = 2 * dot(unit, vector);
      unit.forEach((value, i) => (vector[i] -= twice * value));
    };
    const along = A.map((_, j) => A.reduce((sum, row, i) => sum + unit[i] * row[j], 0));
    A.forEach((row, i) => along.forEach((value, j) => (row[j] -= 2 * unit[i] * value)));
    [...A, b, ...C].forEach(reflect);
  }
}

/** @typedef {{re: number[], im: number[]}} ComplexVector */

/**
 * Solves (zI − H)s = b for z = exp(i·angle), by elimination with pivoting.
 * @param {Rows} H upper Hessenberg
 * @param {number[]} b
 * @param {number} angle
 * @returns {ComplexVector}
 */
function resolvent(H, b, angle) {
  const n = H.length;
  const rows = H.map((row, i) => ({ re: [...row.map((value) => -value), b[i]], im: Array(n + 1).fill(0) }));
  rows.forEach(({ re, im }, i) => {
    re[i] += Math.cos(angle);
    im[i] = Math.sin(angle);
  });
  /** @type {(re: number, im: number, row: ComplexVector, k: number) => [number, number]} */
  const over = (re, im, row, k) => {
    const square = row.re[k] ** 2 + row.im[k] ** 2;
    return [(re * row.re[k] + im * row.im[k]) / square, (im * row.re[k] - re * row.im[k]) / square];
  };
  for (let k = 0; k + 1 < n; k++) {
    const [onDiagonal, below] = [rows[k], rows[k + 1]].map(({ re, im }) => Math.hypot(re[k], im[k]));
    if (below > onDiagonal) [rows[k], rows[k + 1]] = [rows[k + 1], rows[k]];
    const [pivot, next] = [rows[k], rows[k + 1]];
    const [re, im] = over(next.re[k], next.im[k], pivot, k);
    for (let j = k; j <= n; j++) {
      next.re[j] -= re * pivot.re[j] - im * pivot.im[j];
      next.im[j] -= re * pivot.im[j] + im * pivot.re[j];
    }
  }
  /** @type {ComplexVector} */
  const s = { re: Array(n).fill(0), im: Array(n).fill(0) };
  for (let k = n - 1; k >= 0; k--) {
    const row = rows[k];
    let [re, im] = [row.re[n], row.im[n]];
    for (let j = k + 1; j < n; j++) {
      re -= row.re[j] * s.re[j] - row.im[j] * s.im[j];
      im -= row.re[j] * s.im[j] + row.im[j] * s.re[j];
    }
    [s.re[k], s.im[k]] = over(re, im, row, k);
  }
  return s;
}

/**
 * Evaluates C(zI − A)⁻¹B + D on the unit circle.
 * @param {StateSpace} system
 * @param {{input: number, outputs: number[], angles: number[]}} channel with rising angles, in radians a step
 * @returns {{decibels: number[], degrees: number[]}[]} for each output, with the phase unwrapped
 */
export function frequencyResponse({ A, B, C, D }, { input, outputs, angles }) {
  const H = A.map((row) => [...row]);
  const b = B.map((row) => row[input]);
  const rows = outputs.map((output) => [...C[output]]);
  toHessenberg(H, b, rows);
  const states = angles.map((angle) => resolvent(H, b, angle));
  return rows.map((c, i) => {
    const values = states.map(({ re, im }) => [dot(c, re) + D[outputs[i]][input], dot(c, im)]);
    const degrees = values.map(([re, im]) => (Math.atan2(im, re) * 180) / Math.PI);
    degrees.forEach((phase, k) => (degrees[k] -= 360 * Math.round((phase - (degrees[k - 1] ?? -45)) / 360)));
    return { decibels: values.map(([re, im]) => 20 * Math.log10(Math.hypot(re, im) || NaN)), degrees };
  });
}
