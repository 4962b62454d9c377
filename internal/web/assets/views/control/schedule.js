// Values that change from step to step, and how they are typed.

/**
 * An entry for each step from 0 on, of which the last holds. NaN is an open limit.
 * @typedef {number[]} Schedule
 */

/** The word that stands for the start of the training data: its inputs, and the model's run under them. */
export const recorded = "recorded";

export const longestSchedule = 10_000;

const entryPattern = /^(none|[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?:\s*@\s*(\d+))?$/i;

/**
 * Reads a number, or a list such as "20, 21, 35 @ 60", where 35 holds from step 60. It throws what a user should read.
 * @param {string} text
 * @param {boolean} mayBeOpen allows the entry "none"
 * @returns {Schedule}
 */
export function parseSchedule(text, mayBeOpen) {
  if (/^[-+]?\d+,\d+$/.test(text)) throw new Error("Write a decimal with a point, or a list with a space after its comma.");
  /** @type {Schedule} */
  const values = [];
  for (const entry of text.replaceAll("−", "-").split(",")) {
    const [, word = "", from = values.length] = entry.trim().match(entryPattern) ?? [];
    const value = Number.parseFloat(word);
    const step = Number(from);
    const isOpen = mayBeOpen && word.toLowerCase() === "none";
    if (!Number.isFinite(value) && !isOpen) throw new Error("Give a number, or a list such as 20, 21, 35 @ 60.");
    if (values.length === 0 && step > 0) throw new Error("Begin with the value for step 0.");
    if (step < values.length) throw new Error("The steps after @ must rise.");
    if (step > longestSchedule) throw new Error(`A list ends by step ${longestSchedule.toLocaleString("en")}.`);
    while (values.length < step) values.push(values[values.length - 1]);
    values.push(value);
  }
  return values;
}

/**
 * @param {Schedule} schedule
 * @param {number} step
 */
export function entryAt(schedule, step) {
  return schedule[Math.max(0, Math.min(step, schedule.length - 1))];
}

/**
 * Returns a stretch of a schedule as the API takes it: one number if it no longer changes.
 * @param {Schedule} schedule
 * @param {number} from
 * @param {number} steps
 */
export function stretchOf(schedule, from, steps) {
  if (from >= schedule.length - 1) return entryAt(schedule, from);
  return Array.from({ length: steps }, (_, k) => entryAt(schedule, from + k));
}
