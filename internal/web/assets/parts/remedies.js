// Finds the remedies that a warning or an error names, such as "pass missing=-9999".

/** @import { Query } from "../api/call.js" */

/** @typedef {{option: string, value: string}} Remedy */

/** The options that can give a table other columns. */
const reshaping = ["sheet", "variable", "snapshots", "header", "columns", "signal", "delimiter"];

const roleOptions = ["state", "inputs", "disturbances", "next", "time", "episode"];

/** The options that apply to any data, and not only to a fit's. */
export const readingOptions = [...reshaping, ...roleOptions, "decimal", "dates", "resample", "angles", "angle_unit", "missing", "dt"];

const fitOptions = ["delays", "max_delays", "horizon", "degree", "feedthrough", "refine", "effort", "rank", "bounds"];

/** The options whose values are the user's own words, which run to the end of the clause. */
const wordy = ["angles", "state", "inputs", "missing", "signal"];

const quoted = /"(?:[^"\\]|\\.)*"/g;

/**
 * @param {string} text
 * @returns {Remedy[]}
 */
export function remediesIn(text) {
  // What stands in quotes is from the user's file, and names no remedy.
  const masked = text.replace(quoted, (name) => "_".repeat(name.length));
  const named = [...masked.matchAll(/\b(?:pass|give|try|consider|with|or|not,) ([a-z_]+)=/g)].map(({ 0: lead, 1: option, index }) => {
    const end = wordy.includes(option) ? /;|, with |, or |\. Note |$/ : /[;,]?\s|\.\s|$/;
    return { option, value: text.slice(index + lead.length).split(end)[0] };
  });
  const listed = /\bpass (sheet) with one of /.exec(masked);
  const sheets = listed ? text.slice(listed.index).match(quoted) ?? [] : [];
  const all = [...named, ...sheets.filter((name) => !name.includes("\\")).map((name) => ({ option: "sheet", value: name.slice(1, -1) }))];
  const isUsable = (/** @type {Remedy} */ { option, value }) =>
    [...readingOptions, ...fitOptions].includes(option) && !/^(|COLUMN|FIRST-LAST|N)$|…|\.\.\./.test(value);
  return [...new Map(all.filter(isUsable).map((remedy) => [`${remedy.option}=${remedy.value}`, remedy])).values()];
}

/**
 * @param {Query} query
 * @param {Remedy} remedy
 */
export function isApplied(query, { option, value }) {
  return `,${query[option]},`.includes(`,${value},`);
}

/**
 * Tells whether a remedy may take away columns that the query gives a role.
 * @param {Query} query
 * @param {Remedy} remedy
 */
export function voidsRoles(query, { option, value }) {
  const isDefault = option === "snapshots" && value === "rows";
  return reshaping.includes(option) && !isDefault && roleOptions.some((role) => query[role]);
}

/**
 * Adds a remedy to a query. Angles and missing values are named one at a time, so they add up.
 * @param {Query} query
 * @param {Remedy} remedy
 * @returns {Query}
 */
export function withRemedy(query, remedy) {
  const { option, value } = remedy;
  const voided = Object.fromEntries(voidsRoles(query, remedy) ? roleOptions.map((role) => [role, ""]) : []);
  const adds = (option === "angles" || option === "missing") && query[option] && query[option] !== "none";
  return { ...query, ...voided, [option]: adds ? `${query[option]},${value}` : value };
}
