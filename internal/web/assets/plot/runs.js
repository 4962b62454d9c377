// Lays free runs end to end, so that one time axis shows them all.

/** @import { Rows } from "../api/schema.js" */

/**
 * @template {{measured: Rows}} Run
 * @param {Run[]} runs each of which begins with its start
 */
export function endToEnd(runs) {
  /** @type {number[]} */
  const steps = [];
  const restarts = new Set([0]);
  for (const { measured } of runs) {
    const origin = steps.at(-1) ?? 0;
    measured.forEach((_, k) => steps.push(origin + k));
    restarts.add(steps.length);
  }
  return {
    steps,
    restarts,

    /**
     * Returns a column of all runs, with NaN where one has ended early.
     * @param {(run: Run) => Rows | undefined} rowsOf
     * @param {number} column
     */
    joined: (rowsOf, column) => runs.flatMap((run) => run.measured.map((_, k) => rowsOf(run)?.[k]?.[column] ?? NaN)),
  };
}
