// Takes a file of measurements, and finds the model's columns in it.

import { nameList } from "../api/call.js";
import { inspect } from "../api/client.js";
import { fill, html } from "../dom.js";
import { command } from "../parts/command.js";
import { button, choice, field } from "../parts/controls.js";
import { attempt, droppedRows, freshWarnings, warnings } from "../parts/notices.js";
import { anglesField, formatFields, optionsOf, repairFields, rowsInput, setOptions } from "../parts/reading.js";
import { isApplied, readingOptions, withRemedy } from "../parts/remedies.js";
import { describeFiles, dropZone, isTable, latestFiles, upload } from "../parts/upload.js";
import { modelLink, record, successiveSignals } from "../route.js";
import { isField } from "./grid.js";
import { originIn, origins } from "./origin.js";

/** @import { Call, Query } from "../api/call.js" */
/** @import { Column, DataReport, Model } from "../api/schema.js" */
/** @import { Child } from "../dom.js" */
/** @import { Offer } from "../parts/notices.js" */

/**
 * What a tab does with the measurements.
 * @template Reply
 * @typedef {object} Purpose
 * @property {string} tab
 * @property {string} verb labels the button
 * @property {[string, string]} invitation and its hint
 * @property {HTMLElement[]} fields whose options go to the query and to the link
 * @property {{element: HTMLElement, settings: () => Query}} [extra] further controls, and what the link keeps of them
 * @property {(query: Query) => {call: Omit<Call, "files">, forPlots: Query}} request takes the options that read the file
 * @property {(reply: Reply, sent: {files: File[], query: Query, doubts: Child}) => Child[]} report
 */

/** The most signals that all get a field for their column. */
const mostMapped = 8;

/**
 * What was dropped last and how it was read, to show again in either tab. A URL cannot hold a file.
 * @type {{id: string, files: File[], options: Query} | undefined}
 */
let lastDrop;

/**
 * Returns a choice among the columns, set to the first of some names that it has.
 * @param {Column[]} columns
 * @param {(string | null | undefined)[]} wanted
 */
function columnChoice(columns, wanted) {
  const names = columns.map(({ name }) => name);
  /** @param {string} one */
  const find = (one) => names.find((name) => name === one) ?? names.find((name) => name.toLowerCase() === one.toLowerCase());
  const found = wanted.map((one) => one && find(one)).find(Boolean);
  return choice({ required: true }, [["", "choose…"], ...names.map((name) => [name])], found);
}

/**
 * Gives the columns the other roles that they had in the fit, where the test file has them too.
 * @param {Model} model
 * @param {Column[]} columns
 * @returns {Query}
 */
function rolesFromFit({ data }, columns) {
  const { time, episode, next = [] } = data.columns ?? {};
  /** @param {string} [wanted] */
  const has = (wanted) => columns.some(({ name }) => name === wanted);
  return { time: has(time) && time, episode: has(episode) && episode, next: next.every(has) && nameList(next) };
}

/**
 * @template {{data: DataReport, warnings: string[]}} Reply
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {AbortSignal} left aborts when the user leaves the tab
 * @param {Purpose<Reply>} purpose
 */
export function measurementsView(model, settings, left, purpose) {
  /** @type {File[]} */
  let files = [];
  /** @type {{state: HTMLSelectElement[], inputs: HTMLSelectElement[]}} */
  let columns = { state: [], inputs: [] };
  /** @type {Query} */
  let otherRoles = {};
  /** @type {Query} the remedies that no field holds */
  let remedies = {};
  const nextSignal = successiveSignals(left);

  const mapping = html("div", { class: "contents" });
  const status = html("div");
  const results = html("div", { class: "stack results" });
  const request = html("div", { class: "last" });
  const reading = html("div", { class: "folds" }, repairFields("as in the fit", anglesField("as in the fit")), formatFields());
  const rows = rowsInput(settings.get("rows"));
  const extent = html("div", { class: "contents" }, field("Rows", rows), ...purpose.fields);
  const form = html("form", { class: "stack settings", hidden: true },
    html("div", { class: "fields compact" }, mapping, extent, html("button", { class: "primary" }, purpose.verb), purpose.extra?.element), reading);
  const zone = dropZone(...purpose.invitation, open);
  const recent = origins.get(model.id)?.files ?? latestFiles();
  const shortcut = html("div", {}, recent.length > 0 && button(`Use ${describeFiles(recent)}`, () => zone.choose(recent)));

  /** @type {Offer} */
  const offer = {
    verb: `${purpose.verb} with`,
    accepts: (remedy) => readingOptions.includes(remedy.option) && !isApplied({ ...remedies, ...optionsOf(reading) }, remedy),
    apply(remedy) {
      remedies = setOptions(reading, withRemedy({ ...remedies, ...optionsOf(reading) }, remedy));
      readColumns();
    },
  };

  /** @param {File[]} chosen */
  function open(chosen) {
    files = chosen;
    // The file of the fit is read as it was then. The model itself remembers the repairs.
    const asFitted = { ...originIn(model, files)?.query, resample: "", angles: "", missing: "" };
    setOptions(reading, lastDrop?.files === chosen && lastDrop.id === model.id ? lastDrop.options : asFitted);
    remedies = {};
    form.hidden = false;
    fill(shortcut);
    readColumns();
  }

  /** @param {Column[]} found */
  function mapColumns(found) {
    otherRoles = rolesFromFit(model, found);
    if (isField(model)) return; // the server finds its many states by their names
    for (const role of /** @type {const} */ (["state", "inputs"])) {
      const names = model.data.columns?.[role] ?? [];
      columns[role] = model[role].map((name, i) => columnChoice(found, [settings.get(`${role}${i}`), name, names[i]]));
    }
    const selects = [...columns.state, ...columns.inputs];
    const fields = [...model.state, ...model.inputs].map((name, i) => field(`Column of ${name}`, selects[i]));
    // Of many columns, only those that were not found need the user.
    fill(mapping, ...fields.filter((_, i) => selects.length <= mostMapped || !selects[i].value));
  }

  function readColumns() {
    lastDrop = { id: model.id, files, options: optionsOf(reading) };
    columns = { state: [], inputs: [] };
    otherRoles = {};
    for (const stale of [mapping, results, request]) fill(stale);
    attempt(status, async () => {
      if (isTable(files[0])) {
        const preview = await inspect(files[0], { signal: model.data.repairs?.signal, ...optionsOf(reading) }, nextSignal());
        mapColumns(preview.columns);
      }
      if (form.reportValidity()) send();
    }, offer);
  }

  function send() {
    const [state, inputs] = [columns.state, columns.inputs].map((selects) => nameList(selects.map(({ value }) => value)));
    const { call, forPlots } = purpose.request({ state, inputs, ...otherRoles, ...remedies, ...optionsOf(extent, reading) });
    const { query = {} } = call;
    results.ariaBusy = "true";
    attempt(status, async () => {
      /** @type {Reply} */
      const reply = await upload({ ...call, files, query: { ...query, ...forPlots } }, { outlet: status, working: "Running the model", signal: nextSignal() });
      const texts = freshWarnings(model, [...reply.warnings, ...droppedRows(reply.data)]);
      fill(results, ...purpose.report(reply, { files, query, doubts: warnings(texts, offer) }));
      fill(request, command({ ...call, files }));
      results.ariaBusy = "false";
    }, offer);
  }

  reading.onchange = readColumns;
  form.onsubmit = (event) => {
    event.preventDefault();
    const renamed = /** @type {const} */ (["state", "inputs"]).flatMap((role) =>
      columns[role].map(({ value }, i) => [`${role}${i}`, value !== model[role][i] && value]));
    record(modelLink(model.id, purpose.tab, { ...optionsOf(extent), ...purpose.extra?.settings(), ...Object.fromEntries(renamed) }));
    send();
  };
  if (lastDrop?.id === model.id) zone.choose(lastDrop.files);
  return {
    element: html("div", { class: "stack" }, zone.element, shortcut, form, status, results, request),

    /** @param {string} [range] of rows, to take from now on */
    repeat(range = rows.value) {
      rows.value = range;
      form.requestSubmit();
    },
  };
}
