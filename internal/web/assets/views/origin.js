// What a model was fitted on. The server keeps no data, so only this tab can know the files.

import { nameList } from "../api/call.js";
import { isApplied } from "../parts/remedies.js";

/** @import { Query } from "../api/call.js" */
/** @import { Evaluation, Model } from "../api/schema.js" */
/** @import { Remedy } from "../parts/remedies.js" */

/** @typedef {{files: File[], query: Query}} Origin */

/**
 * By the id of each model that was fitted in this tab.
 * @type {Map<string, Origin>}
 */
export const origins = new Map();

/**
 * Returns the options that can be recovered from a model's description.
 * @param {Model} model
 * @returns {Query}
 */
export function describedOptions({ name, inputs, disturbances = [], state, dt, horizon, data: { columns, repairs = {} } }) {
  /** @param {string} signal as the model spells it */
  const signalColumn = (signal) => columns?.inputs?.[inputs.indexOf(signal)] ?? columns?.state?.[state.indexOf(signal)] ?? signal;
  const periods = new Set(repairs.angles?.map(({ period }) => period));
  const [period] = periods;
  return {
    name,
    state: state.length <= 100 && nameList(columns?.state ?? []),
    inputs: nameList(columns?.inputs ?? inputs),
    disturbances: nameList(disturbances.map(signalColumn)),
    horizon,
    dt: !columns?.time && dt,
    resample: repairs.resample,
    signal: repairs.signal,
    angles: nameList(repairs.angles?.map((angle) => signalColumn(angle.name)) ?? []),
    angle_unit: periods.size === 1 && period !== undefined && (period === 360 ? "deg" : "rad"),
    missing: nameList(repairs.missing ?? []),
  };
}

/**
 * Tells whether a remedy would change the model's request.
 * @param {Model} model
 * @param {Remedy} remedy
 */
export function isRemedyFor(model, remedy) {
  return !isApplied(origins.get(model.id)?.query ?? describedOptions(model), remedy);
}

/** @param {Query[string]} rows FIRST-LAST, with either left out */
export function rowRange(rows) {
  const [first, last] = String(rows || "-").split("-").map(Number);
  return { first: first || 1, last: last || Infinity };
}

/**
 * Returns the origin of a model, if it shares a file with these.
 * @param {Model} model
 * @param {File[]} files
 */
export function originIn(model, files) {
  const origin = origins.get(model.id);
  const isShared = origin?.files.some((one) => files.some(({ name, size }) => one.name === name && one.size === size));
  return isShared ? origin : undefined;
}

/**
 * Tells whether a test took in rows of the fit: "surely" by their place in a file that this tab fitted,
 * and "seemingly" where it holds the very values that the model's description quotes.
 * @param {Model} model
 * @param {Origin} test
 * @param {Evaluation} evaluation
 */
export function overlap(model, { files, query }, { data, traces = [], windows, horizon }) {
  const origin = originIn(model, files);
  if (origin) {
    const [fitted, tested] = [rowRange(origin.query.rows), rowRange(query.rows)];
    const isSameTable = data.columns?.state?.[0] === model.data.columns?.state?.[0] && data.files?.[0].format.part === model.data.files?.[0].format.part;
    const sharesRows = fitted.first <= tested.last && tested.first <= fitted.last;
    return isSameTable && sharesRows && "surely";
  }
  const rows = traces.flatMap(({ measured }) => measured);
  const hasStart = rows.some((row) => row.every((value, i) => value === model.example.x0[i]));
  const hasExtremes = [model.range.lower, model.range.upper].every((ends) => ends.every((end, i) => rows.some((row) => row[i] === end)));
  const isPartial = traces.length < windows || rows.length < horizon;
  const isDistinctive = new Set(model.example.x0).size > 8; // unlike a start from rest
  const mayHideExtremes = isPartial && data.rows === model.data.rows;
  return hasStart && (isDistinctive || hasExtremes || mayHideExtremes) && "seemingly";
}
